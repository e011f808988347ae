"""Wear a period, as the decision problems state it."""

from app.wire import Frozen, Positive


class Wear(Frozen):
    """The rise of a level in one cycle or period, a gamma variable of mean shape * scale."""

    shape: Positive
    """The shape of the rise."""
    scale: Positive
    """The scale of the rise, in the level's unit."""
