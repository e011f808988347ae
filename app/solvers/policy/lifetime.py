"""The Weibull life of a part that a replacement policy is for."""

from typing import Self

from pydantic import Field, model_validator

from app.errors import Invalid
from app.solvers.rul.weibull_fit import MAX_SHAPE, MIN_SHAPE
from app.wire import Frozen, Id, Positive


class ReplacementLifetime(Frozen):
    """A part survives to age t with probability exp(-(t / scale)^shape)."""

    shape: float | None = Field(default=None, ge=MIN_SHAPE, le=MAX_SHAPE)
    """Above 1 the part wears out."""
    scale: Positive | None = None
    """The characteristic life, in your unit of age."""
    model_id: Id | None = None
    """In place of `shape` and `scale`: a stored model, whose lifetime law is taken."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if [self.shape, self.scale].count(None) != (2 if self.model_id else 0):
            raise Invalid("give both shape and scale, or model_id alone")
        return self

    def parameters(self) -> tuple[float, float]:
        """The shape and scale, once a model's have been filled in."""
        assert self.shape is not None and self.scale is not None
        return self.shape, self.scale
