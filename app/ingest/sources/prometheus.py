"""Reads a Prometheus range query, a window at a time."""

import io
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Literal

import httpx
from pydantic import BaseModel, TypeAdapter, ValidationError

from app.errors import Invalid, TooLarge
from app.ingest.batch import Batch
from app.ingest.sources import web
from app.ingest.sources.allowed import Allowed
from app.ingest.sources.kinds import PrometheusSource
from app.wire import LARGEST, Id

# Prometheus refuses a query for more points a series than this.
MAX_POINTS = 11_000
MAX_ANSWER_BYTES = 16 << 20
_ID = TypeAdapter(Id)


class _Series(BaseModel):
    metric: dict[str, str]
    values: list[tuple[float, float]] = []


class _Matrix(BaseModel):
    resultType: Literal["matrix"]  # noqa: N815
    result: list[_Series]


class _Answer(BaseModel):
    data: _Matrix | None = None
    error: str = ""
    warnings: list[str] = []


@dataclass
class Window:
    """The readings up to `until`, and by reason how many points were none."""

    until: datetime
    batch: Batch
    warnings: list[str]
    skipped: dict[str, int] = field(default_factory=dict)


def windows(allowed: Allowed, source: PrometheusSource, since: datetime, until: datetime) -> Iterator[Window]:
    """A window that is too much for the server or for us is halved, and so are those after it."""
    step, points = source.step_seconds, MAX_POINTS
    first, final = math.ceil(since.timestamp() / step), math.floor(until.timestamp() / step)
    while first <= final:
        last = min(first + points - 1, final)
        try:
            series, warnings = _query(allowed, source, first * step, last * step)
        except TooLarge:
            if last == first:
                raise
            points = (last - first + 1) // 2
            continue
        yield _window(source, series, warnings, first * step, last * step)
        first = last + 1


def _query(allowed: Allowed, source: PrometheusSource, start: int, end: int) -> tuple[list[_Series], list[str]]:
    base = source.address
    path = base.raw_path.partition(b"?")[0].decode().rstrip("/")
    url = base.copy_with(path=f"{path}/api/v1/query_range").copy_merge_params(
        {"query": source.query, "start": start, "end": end, "step": source.step_seconds}
    )
    body = io.BytesIO()
    with web.get(allowed, source, url, source.timeout_seconds) as response:
        web.save(response, body, MAX_ANSWER_BYTES)
    try:
        answer = _Answer.model_validate_json(body.getvalue())
    except ValidationError:
        answer = _Answer()
    if answer.data is not None and response.is_success:
        return answer.data.result, answer.warnings
    raise _refusal(response, answer.error[:500])


def _refusal(response: httpx.Response, error: str) -> Exception:
    if "too many samples" in error or "exceeded maximum resolution" in error:
        return TooLarge(f"query: Prometheus finds even one step too much ({error}); select fewer series.")
    if error:
        return web.RemoteFailure.of(response, f"Prometheus says: {error}")
    if response.is_success:
        return Invalid("url: the answer is not Prometheus's; give the server's address, without /api/v1.")
    return web.RemoteFailure.of(response)


def _window(source: PrometheusSource, series: list[_Series], warnings: list[str], start: int, end: int) -> Window:
    values: dict[tuple[str, str, float], float] = {}
    skipped: dict[str, int] = {}
    for each in series:
        asset_id = source.asset_id or _label(each, source.asset_label, "asset")
        signal = source.signal or _label(each, source.signal_label, "signal")
        for second, value in each.values:
            if not start <= second <= end:
                raise Invalid("url: the server answered with times that were not asked for.")
            if not abs(value) <= LARGEST:
                reason = f"'{signal}' of '{asset_id}' is NaN, infinite or out of range"
                skipped[reason] = skipped.get(reason, 0) + 1
            elif values.setdefault((asset_id, signal, second), value) != value:
                raise Invalid(
                    f"query: two series disagree on '{signal}' of '{asset_id}'. "
                    f"Select one, or join them, as in `max by ({source.asset_label}) (...)`."
                )
    times = {second: datetime.fromtimestamp(second, UTC) for second in {key[2] for key in values}}
    asset_ids, signals = [key[0] for key in values], [key[1] for key in values]
    batch = Batch(asset_ids, signals, list(values.values()), [times[key[2]] for key in values], [None] * len(values))
    return Window(datetime.fromtimestamp(end, UTC), batch, warnings, skipped)


def _label(series: _Series, label: str, role: str) -> str:
    try:
        return _ID.validate_python(series.metric.get(label))
    except ValidationError:
        fixed = "asset_id" if role == "asset" else "signal"
        raise Invalid(
            f"{role}_label: a series has no label '{label}' that can name the {role}; "
            f"its labels are {sorted(series.metric)[:20]}. Name one of them, give {fixed}, or narrow the query."
        ) from None
