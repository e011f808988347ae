"""One pull under way, and the tally of what it has done."""

import threading
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime

from app.db import sources
from app.db.database import Connection, Row
from app.db.leases import Lease
from app.ingest.batch import ImportReport
from app.ingest.sources.allowed import Allowed
from app.ingest.sources.endpoint import Endpoint
from app.ingest.sources.kinds import AnySource
from app.services.context import Context
from app.services.source_runs import SourceProblem, SourceReport
from app.wire import Notice, now

MOST_LISTED = 100
_LONGEST_TEXT = 2000

# Any number of pulls may wait on the network, but each import takes memory and a database connection.
IMPORTING = threading.BoundedSemaphore(4)


@dataclass
class Pull:
    context: Context
    lease: Lease
    source: AnySource
    # The source as it stood when the run began.
    row: Row
    run_id: str
    trigger: str
    started_at: datetime
    report: SourceReport = field(default_factory=SourceReport)
    # Set where more can be read before the schedule comes round.
    again_at: datetime | None = None

    @property
    def allowed(self) -> Allowed:
        return Allowed.of(self.context.settings)

    def record(self, connection: Connection, done: ImportReport, file: str | None = None, **marks: object) -> None:
        """Call last in the transaction that stores the readings; if the lease was lost, this undoes it."""
        if done.stored:
            marks |= {"last_data_at": now(), "stale_at": self.source.stale_at(now())}
        self.lease.hold(connection, **marks)
        self.count(stored=done.stored, duplicates=done.duplicates, changed=done.changed, skipped=done.skipped)
        self._list("files", [file] if file else [])
        for problem in done.problems[:MOST_LISTED]:
            self.note_problem(problem.reason, file, problem.row, problem.column)
        for warning in done.warnings:
            self.warn(warning.code, warning.message, file)
        sources.update_run(connection, self.run_id, report=self.report.model_dump(mode="json"))

    def count(self, **more: int) -> None:
        totals = {name: getattr(self.report, name) + count for name, count in more.items()}
        self.report = self.report.model_copy(update=totals)

    def note_problem(
        self, reason: str, file: str | None = None, row: int | None = None, column: str | None = None
    ) -> None:
        if len(self.report.problems) < MOST_LISTED:
            problem = SourceProblem(file=file, row=row, column=column and self.safe(column), reason=self.safe(reason))
            self._list("problems", [problem])

    def warn(self, code: str, message: str, file: str | None = None) -> None:
        if len(self.report.warnings) < MOST_LISTED:
            warning = Notice(code=code, message=self.safe(f"{file}: {message}" if file else message))
            self._list("warnings", [] if warning in self.report.warnings else [warning])

    def come_back(self, at: datetime) -> None:
        self.again_at = min(at, self.again_at or at)

    def safe(self, text: str) -> str:
        """A text that may quote what was pulled, made fit to store and to show."""
        text = text[:_LONGEST_TEXT].replace("\0", " ").encode(errors="replace").decode()
        return self.source.scrub(text) if isinstance(self.source, Endpoint) else text

    def _list(self, name: str, more: Iterable[object]) -> None:
        self.report = self.report.model_copy(update={name: [*getattr(self.report, name), *more][:MOST_LISTED]})
