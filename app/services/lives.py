"""Cuts an asset's timeline into lives at its events.

`failed` ends a life and leaves the asset down; `replaced` ends it and begins the next; `installed` begins
one. Lives are worked out afresh from the events each time, so the order of their arrival does not matter.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from app.db.events import LifeEvent
from app.db.readings import FIRST_LIFE

MICROSECONDS_AN_HOUR = 3.6e9


@dataclass
class Life:
    # The `life` values under which its readings with an age alone are stored; new ones take the first.
    anchors: list[int]
    start: LifeEvent | None = None
    end: LifeEvent | None = None
    # Times are positions, as those of readings are.
    since: float = -math.inf
    # When the next life began; after `end`, if the asset lay failed for a while.
    until: float = math.inf
    # Between a `replaced` and the next `installed` the place may have stood empty; only readings tell.
    may_be_empty: bool = False
    next_entry_age: float = 0.0

    @property
    def ended(self) -> float:
        return math.inf if self.end is None else self.end.position

    @property
    def stated_age(self) -> float | None:
        """The age at its end, if the event gave one."""
        return None if self.end is None or self.end.kind == "installed" else self.end.age

    @property
    def failed(self) -> bool:
        return self.end is not None and self.end.kind == "failed"

    @property
    def entry_age(self) -> float:
        """Above zero where a used part was installed."""
        return (self.start.age or 0.0) if self.start is not None and self.start.kind == "installed" else 0.0


def cut(events: Sequence[LifeEvent]) -> list[Life]:
    """An asset's lives, from its events in order. The last is the current one, which may have failed."""
    lives = [Life([FIRST_LIFE], may_be_empty=True)]
    for event in events:
        life = lives[-1]
        if event.kind == "failed":
            if life.end is not None:
                # A second failure: the first was mended, though no one said so.
                life = _begin(lives, life.end, [life.end.key])
            life.end, life.may_be_empty = event, False
        elif event.kind == "installed" and life.end is None and (life.start is None or life.start.kind == "replaced"):
            # It names the beginning of the life already under way, whose untimed readings so come along.
            anchors, life.anchors, life.may_be_empty = life.anchors, [], True
            life.end = event
            _begin(lives, event, [*anchors, event.key])
        else:
            life.end, life.may_be_empty = life.end or event, False
            _begin(lives, event, [event.key])
    lives[-1].may_be_empty = False
    return lives


def _begin(lives: list[Life], event: LifeEvent, anchors: list[int]) -> Life:
    life = Life(anchors, start=event, since=event.position)
    lives[-1].until, lives[-1].next_entry_age = life.since, life.entry_age
    lives.append(life)
    return life
