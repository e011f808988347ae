"""What the words for failures, replacements and survivals mean."""

import re
from collections.abc import Sequence
from typing import Literal

from app.ingest import names
from app.ingest.options import Unclear
from app.ingest.roles import Roles, is_numeric
from app.ingest.table import Column, Table

State = Literal["failed", "replaced", "installed", "running", "failed_before"]

_WORDS: dict[State, str] = {
    "failed": "failed fail fails failure failures f fault broken broke breakdown dead died death exact "
    "corrective cm unplanned unscheduled ausfall ausgefallen defekt panne fallo falla",
    "replaced": "replaced replace replacement renewed renewal overhaul overhauled removed removal preventive "
    "preventative pm planned suspended suspension suspensions susp s censored censor c right rightcensored "
    "ersetzt getauscht austausch",
    "installed": "installed install installation fitted commissioned eingebaut einbau",
    "running": "running working operating inservice ok alive survived survivor survivors notfailed nofailure",
    "failed_before": "left leftcensored interval intervalcensored",
}
STATES = {word: state for state, words in _WORDS.items() for word in words.split()}
_YES, _NO = ("1", "true", "yes", "y", "t"), ("0", "false", "no", "n")
_YES_IS_FAILURE = names.keys("failed failure event observed delta status state outcome")
_YES_IS_SURVIVAL = names.keys("censored suspended")


def word_of(cell: str) -> str:
    return names.key_of(re.sub("^([0-9]+)[.,]0+$", r"\1", cell).replace("-1", "minus1"))


def words_of(listed: Sequence[str]) -> list[str]:
    return [word_of(word) for text in listed for word in (text, *text.split(",")) if word_of(word)]


def state_column(roles: Roles) -> Column | None:
    """The column with the most such words; failing that, one that is headed as if it had them."""

    def share(column: Column) -> float:
        cells = roles.table.distinct(column, 20)
        return sum(word_of(cell) in STATES for cell in cells) / max(len(cells), 1)

    worded = [column for column in roles.holding("text") if share(column) > (0 if column.key in names.STATE else 0.7)]
    if len(worded) > 1:
        worded.sort(key=lambda column: (share(column), column.key in names.STATE), reverse=True)
    return worded[0] if worded else roles.likeliest(names.STATE)


def meanings(table: Table, column: Column, unfailed: State) -> dict[str, State]:
    """The usual words; and for a column of 1 and 0, or of true and false, what its heading makes of them."""
    words = {word_of(cell) for cell in table.distinct(column, 20)}
    if not words:
        raise Unclear("ignore_columns", f"column '{column.name}' is empty; fill it in, or leave it out")
    if not (is_numeric(column) or words <= {*_YES, *_NO}):
        return dict(STATES)
    if not words <= {*_YES, *_NO} or column.key not in _YES_IS_FAILURE + _YES_IS_SURVIVAL:
        raise Unclear(
            "failed_words",
            f"column '{column.name}' holds the codes {', '.join(sorted(words)[:6])}, and programs differ on which "
            "is a failure. Name it.",
        )
    yes: State = "replaced" if column.key in _YES_IS_SURVIVAL else "failed"
    no: State = "failed" if column.key in _YES_IS_SURVIVAL else unfailed
    if column.key in ("status", "state", "outcome"):
        message = f"In column '{column.name}', 1 was taken for a failure. If it is 0, give failed_words=0."
        table.findings.warn("failure_code_assumed", message)
    return dict.fromkeys(_YES, yes) | dict.fromkeys(_NO, no)
