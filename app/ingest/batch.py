"""Readings as columns, and the report of an import."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Self

from pydantic import Field, model_validator

from app.errors import Invalid
from app.ingest.layout import FileLayout
from app.wire import Frozen, Id, NonNegative, Notice, Number, Time


class Reading(Frozen):
    """One value of one signal, placed by `time`, `age` or both."""

    asset_id: Id
    """The asset that was read."""
    signal: Id
    """What was measured."""
    value: Number
    """The value, in the signal's own unit."""
    time: Time | None = None
    """When; a time with no zone is taken as UTC."""
    age: NonNegative | None = None
    """The asset's age then (hours, cycles, kilometres). Left out, it is the hours since the life began."""

    @model_validator(mode="after")
    def _is_placed(self) -> Self:
        if self.time is None and self.age is None:
            raise Invalid("a reading needs time, age or both")
        return self


@dataclass(frozen=True)
class Batch:
    """Readings as columns of one length."""

    asset_ids: Sequence[str]
    signals: Sequence[str]
    values: Sequence[float]
    times: Sequence[datetime | None]
    ages: Sequence[float | None]

    @classmethod
    def of(cls, readings: Sequence[Reading]) -> "Batch":
        return cls(*([getattr(r, name) for r in readings] for name in ("asset_id", "signal", "value", "time", "age")))


class ImportProblem(Frozen):
    """Why something was skipped."""

    row: int
    """The row of the file, counted from 1."""
    reason: str
    """What is wrong there."""
    column: str | None = None
    """The column of the value that was skipped."""


class FileFindings(Frozen):
    """What came to light while reading."""

    skipped: int = 0
    """How many could not be read, or were marked as bad."""
    skipped_by_cause: dict[str, int] = Field(default_factory=dict)
    """`skipped`, by cause."""
    problems: list[ImportProblem] = Field(default_factory=list)
    """The first 10,000 that were skipped."""
    warnings: list[Notice] = Field(default_factory=list)
    """What to check."""
    understood: FileLayout | None = None
    """For a file: how it was read, and which column was taken for what."""


class ImportReport(FileFindings):
    """What became of each reading or event sent: `stored`, `duplicates` and `skipped` add up to them all."""

    stored: int
    """How many were new."""
    duplicates: int
    """How many were there already, or came twice."""
    changed: int = 0
    """How many of the duplicate readings brought another value, which replaced the earlier one."""
    unknown_assets: list[str] = Field(default_factory=list)
    """For a file: the first 1000 assets that did not exist before."""
    needs: str | None = None
    """On a preview: the parameter without which the file cannot be read."""
    readings: list[Reading] | None = None
    """On a dry run: the first 1000 readings."""
