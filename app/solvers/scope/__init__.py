"""Which units to maintain now, in groups that stand in series."""
