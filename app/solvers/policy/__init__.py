"""Standing rules for when to maintain."""
