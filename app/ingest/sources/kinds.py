"""The three kinds of source, as an admin defines them."""

from datetime import datetime, timedelta
from typing import Annotated, Literal

from pydantic import Field, TypeAdapter, field_validator

from app.errors import Invalid
from app.ingest.options import ImportOptions
from app.ingest.sources.endpoint import Endpoint
from app.ingest.sources.schedule import YEAR_SECONDS, SourceSchedule
from app.wire import Frozen, Id, Label, Time

DAY_SECONDS = 86_400
_SILENT_RUNS = 3
_SHORTEST_SILENCE = timedelta(hours=1)


class SourceFields(Frozen):
    """What every source has."""

    name: Label | None = None
    """A name for people."""
    schedule: SourceSchedule = SourceSchedule(every_seconds=300)
    """When to pull. The first pull is at once."""
    enabled: bool = True
    """False pauses the schedule; "run now" still works."""
    stale_after_seconds: float | None = Field(default=None, ge=1, le=YEAR_SECONDS)
    """Seconds without a new reading that make it stale. Left out: three scheduled pulls, and an hour at least."""

    def stale_at(self, heard_at: datetime) -> datetime | None:
        if not self.enabled:
            return None
        if self.stale_after_seconds is not None:
            return heard_at + timedelta(seconds=self.stale_after_seconds)
        moment = heard_at
        for _ in range(_SILENT_RUNS):
            moment = self.schedule.after(moment)
        return max(moment, heard_at + _SHORTEST_SILENCE)


class FileSourceFields(SourceFields):
    """What a source of files has."""

    mapping: ImportOptions = ImportOptions()
    """How to read each file: the parameters of `POST /v1/readings/import`."""
    settle_seconds: float = Field(default=60, ge=0, le=DAY_SECONDS)
    """Seconds unchanged after which a file counts as complete. Until then only its whole lines are read."""

    @field_validator("mapping")
    @classmethod
    def _stores(cls, mapping: ImportOptions) -> ImportOptions:
        if mapping.dry_run:
            raise Invalid("a source stores what it reads; try a mapping with POST /v1/readings/import?dry_run=true")
        return mapping


class FolderSource(FileSourceFields):
    """A folder that files are dropped in. They are read where they lie, and never moved or changed."""

    kind: Literal["folder"]
    """The kind of source."""
    path: Label
    """An allowed folder, or one inside it. A relative path starts in the first allowed folder, which `.` names."""
    pattern: Id = "*"
    """Which file names to read, such as `*.csv`, in any case."""

    @field_validator("pattern")
    @classmethod
    def _names_no_folder(cls, pattern: str) -> str:
        if "/" in pattern:
            raise Invalid("it matches file names only; give each folder a source of its own")
        return pattern


class HttpSource(FileSourceFields, Endpoint):
    """A file at a web address."""

    kind: Literal["http"]
    """The kind of source."""
    since_parameter: Id | None = None
    """A query parameter in which to send the time of the last good pull less the overlap, as RFC 3339."""
    overlap_seconds: float = Field(default=3600, ge=0, le=YEAR_SECONDS)
    """With `since_parameter`: seconds to ask for again, so that late readings are caught."""
    timeout_seconds: float = Field(default=60, ge=1, le=600)
    """Seconds of silence after which a pull fails."""


class PrometheusSource(SourceFields, Endpoint):
    """A range query. `url` is the server's address, without `/api/v1`."""

    kind: Literal["prometheus"]
    """The kind of source."""
    query: str = Field(min_length=1, max_length=2000, pattern=r"^[^\x00]*$")
    """PromQL that gives one series for each signal of each asset."""
    step_seconds: int = Field(default=60, ge=1, le=31 * DAY_SECONDS)
    """Seconds between readings. They fall on whole multiples of this, so that every pull asks for the same times."""
    start: Time | None = None
    """The time to read from; left out, a day before the source was made."""
    asset_label: Id = "asset_id"
    """The label that holds the asset's id."""
    asset_id: Id | None = None
    """The asset, where every series is about one."""
    signal_label: Id = "__name__"
    """The label that holds the signal's name."""
    signal: Id | None = None
    """The signal, where every series is of one; functions in a query drop the metric's name."""
    asset_class: Id | None = None
    """Create unknown assets in this class; without it they are refused."""
    delay_seconds: float = Field(default=30, ge=0, le=DAY_SECONDS)
    """Seconds to stay behind the present, since the latest scrapes may not have arrived."""
    overlap_seconds: float = Field(default=600, ge=0, le=31 * DAY_SECONDS)
    """Seconds to read again at each pull, so that late samples are caught."""
    timeout_seconds: float = Field(default=60, ge=1, le=600)
    """Seconds of silence after which a pull fails."""


AnySource = FolderSource | HttpSource | PrometheusSource
_STORED = TypeAdapter[AnySource](
    Annotated[AnySource, Field(discriminator="kind")], config={"hide_input_in_errors": True}
)


def stored_source(definition: object) -> AnySource:
    return _STORED.validate_python(definition)
