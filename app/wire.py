"""The small types that every request and answer is built from."""

import ast
import inspect
import linecache
import sys
from collections import Counter, defaultdict
from collections.abc import Iterable
from datetime import UTC, datetime
from functools import cache
from itertools import pairwise
from typing import Annotated, Any, Generic, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from app.errors import Invalid

# Far above any real cost, age or level, and low enough that products and sums of them stay finite.
LARGEST = 1e30
EARLIEST_YEAR, LATEST_YEAR = 1900, 2200


@cache
def _field_docstrings(module: str) -> dict[str, dict[str, str]]:
    """For each class at the top of a module, the text that stands under each of its fields."""
    found: dict[str, dict[str, str]] = defaultdict(dict)
    source = "".join(linecache.getlines(getattr(sys.modules.get(module), "__file__", None) or ""))
    for owner in ast.parse(source).body:
        for field, after in pairwise(owner.body) if isinstance(owner, ast.ClassDef) else ():
            match owner, field, after:
                case ast.ClassDef(), ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(ast.Constant(str(text))):
                    found[owner.name][name] = inspect.cleandoc(text)
    return found


class Frozen(BaseModel):
    """Immutable, and closed to unknown fields, NaN and infinity. A field's docstring is its description."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        validate_by_name=True,
        serialize_by_alias=True,
    )

    def __init_subclass__(cls, **options: Any) -> None:
        # pydantic's `use_attribute_docstrings` does the same, but searches every loaded module for each class,
        # which takes most of the service's start-up time.
        super().__init_subclass__(**options)
        for name, text in _field_docstrings(cls.__module__).get(cls.__qualname__, {}).items():
            cls.__annotations__[name] = Annotated[cls.__annotations__[name], Field(description=text)]


def _in_utc(moment: datetime) -> datetime:
    if not EARLIEST_YEAR <= moment.year < LATEST_YEAR:
        raise Invalid(f"the year must lie from {EARLIEST_YEAR} to {LATEST_YEAR - 1}")
    return moment.replace(tzinfo=UTC) if moment.tzinfo is None else moment.astimezone(UTC)


def _refuse_a_flag(value: object) -> object:
    # pydantic would take true for 1.
    if isinstance(value, bool):
        raise Invalid("give a number, not true or false")
    return value


_NO_FLAG = BeforeValidator(_refuse_a_flag)
MAX_ID_LENGTH = 200
_ONE_LINE = r"^[^\x00-\x1f\x7f]*$"

Id = Annotated[str, Field(min_length=1, max_length=MAX_ID_LENGTH, pattern=_ONE_LINE)]
Label = Annotated[str, Field(max_length=500, pattern=_ONE_LINE)]
Number = Annotated[float, Field(ge=-LARGEST, le=LARGEST, allow_inf_nan=False), _NO_FLAG]
NonNegative = Annotated[float, Field(ge=0, le=LARGEST, allow_inf_nan=False), _NO_FLAG]
Positive = Annotated[float, Field(ge=1 / LARGEST, le=LARGEST, allow_inf_nan=False), _NO_FLAG]
Probability = Annotated[float, Field(ge=0, le=1), _NO_FLAG]
Time = Annotated[datetime, AfterValidator(_in_utc)]

Item = TypeVar("Item")


class Notice(Frozen):
    """Something that the user should know before acting on a result."""

    code: str
    """A fixed name for programs to match."""
    message: str
    """The cause and the remedy, in plain words."""


class Page(Frozen, Generic[Item]):
    """One page of a list."""

    items: list[Item]
    """The entries of this page."""
    next_cursor: str | None
    """Pass as `cursor` to get the next page; null on the last."""


class Paging(Frozen):
    """Which page of a list to give."""

    limit: int = Field(default=100, ge=1, le=10_000)
    """The most entries to give."""
    cursor: str | None = Field(default=None, max_length=2000)
    """The `next_cursor` of the page before."""


def require_unique(field: str, ids: Iterable[str]) -> None:
    for name, count in Counter(ids).items():
        if count > 1:
            raise Invalid(f"{field}: the id '{name}' is repeated; give each its own id")


def now() -> datetime:
    return datetime.now(UTC)
