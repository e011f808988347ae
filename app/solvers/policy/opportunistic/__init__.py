"""When to replace alike parts by their predicted risk, sharing the set-up of a stop."""
