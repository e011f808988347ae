"""Reviews of a system of kind opportunistic."""

from app.services.reviews.kind import SystemKind

SYSTEM_KINDS: tuple[SystemKind, ...] = ()
