"""Reviews of a system of kind fleet."""

from app.services.reviews.kind import SystemKind

SYSTEM_KINDS: tuple[SystemKind, ...] = ()
