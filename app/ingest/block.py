"""The columns of a table of readings, by role."""

from dataclasses import dataclass

from app.ingest.quality import Quality
from app.ingest.table import Column
from app.wire import MAX_ID_LENGTH


@dataclass
class Block:
    """Columns that are read together: the whole table, unless several stand side by side."""

    assets: list[Column]
    times: list[Column]
    age: Column | None
    signals: list[Column]
    values: list[Column]
    quality: dict[Column, Quality]
    # Blocks that each name their own assets have their signals in common.
    shares_signals: bool = False

    @property
    def value_names(self) -> list[str]:
        return [(self.shares_signals and column.heading[:MAX_ID_LENGTH]) or column.name for column in self.values]
