"""Remaining useful life: every model gives a distribution, given survival so far."""
