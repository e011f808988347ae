"""Keeps count of what is skipped, and of what the user should check."""

from collections import Counter
from collections.abc import Iterable
from itertools import islice

from app.ingest.batch import FileFindings, ImportProblem
from app.ingest.layout import FileLayout
from app.wire import Notice

MAX_PROBLEMS = 10_000
SHOWN_ON_A_DRY_RUN = 1000


class Findings:
    def __init__(self) -> None:
        self._skipped: Counter[str] = Counter()
        self._problems: dict[str, list[ImportProblem]] = {}
        self._warnings: dict[str, Notice] = {}

    def skip(self, cause: str, count: int, problems: Iterable[ImportProblem]) -> None:
        """Only as many `problems` are drawn as can be shown."""
        if count:
            self._skipped[cause] += count
            kept = self._problems.setdefault(cause, [])
            kept += islice(problems, MAX_PROBLEMS - len(kept))

    def skip_row(self, cause: str, row: int, reason: str) -> None:
        self.skip(cause, 1, [ImportProblem(row=row, reason=reason)])

    def warn(self, code: str, message: str) -> None:
        """The first warning of each code is kept."""
        self._warnings.setdefault(code, Notice(code=code, message=message))

    def summary(self, understood: FileLayout | None) -> FileFindings:
        problems = sorted((each for kept in self._problems.values() for each in kept), key=lambda each: each.row)
        return FileFindings(
            skipped=self._skipped.total(),
            skipped_by_cause=dict(self._skipped),
            problems=problems[:MAX_PROBLEMS],
            warnings=list(self._warnings.values()),
            understood=understood,
        )


def quoted(cell: str | None) -> str:
    """A cell for a message, however long it is."""
    if cell is None:
        return "an empty cell"
    return f"'{cell}'" if len(cell) <= 60 else f"'{cell[:57]}...'"
