"""Dates and times from text, as microseconds since 1970 on the clock that they were written by."""

from contextlib import suppress
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
import polars as pl

from app.ingest import spellings
from app.solvers.arrays import Array

SECOND = 1e6
HOUR, DAY = 3600 * SECOND, 86400 * SECOND
# As in POSIX: 69 is 1969, and 68 is 2068.
_CENTURY_TURNS_AT = 69


class Written(NamedTuple):
    """`clock` is NaN where a cell is no time, and `ahead` (of UTC) where it does not say."""

    clock: Array
    ahead: Array
    # An abbreviation that stands for several zones, or none that is known.
    unknown_zone: str | None = None


def read_dates(cells: pl.Series, *, day_first: bool | None) -> Written:
    is_iso = cells.str.contains(spellings.ISO_TIME).fill_null(False)
    clock, ahead, unknown_zone = np.full(len(cells), np.nan), np.full(len(cells), np.nan), None
    if is_iso.any():
        iso, places = cells.filter(is_iso), is_iso.to_numpy()
        plain = iso.str.strip_suffix("Z").str.replace("T", " ", literal=True)
        moments = plain.str.to_datetime("%Y-%m-%d %H:%M:%S%.f", time_unit="us", strict=False, cache=False)
        clock[places] = moments.to_physical().cast(pl.Float64).to_numpy()
        ahead[places] = np.where(iso.str.ends_with("Z").to_numpy(), 0, np.nan)
    rest = np.flatnonzero(np.isnan(clock) & cells.is_not_null().to_numpy())
    for form in spellings.DATE_FORMS:
        if not rest.size:
            break
        fits = cells.gather(rest).str.contains(form).to_numpy()
        if fits.any():
            parts = cells.gather(rest[fits]).str.extract_groups(form).struct.unnest()
            if form == spellings.NUMERIC_DATE and day_first is False:
                parts = parts.rename({"day": "month", "month": "day"})
            clock[rest[fits]] = _date(parts) + _time_of_day(parts)
            ahead[rest[fits]] = _ahead(parts)
            zones = parts["zone"].drop_nulls().str.to_uppercase().unique().sort()
            unknown_zone = unknown_zone or next((zone for zone in zones if zone not in spellings.ZONE_HOURS), None)
            rest = rest[~fits]
    return Written(clock, ahead, unknown_zone)


def read_by_pattern(cells: pl.Series, pattern: str) -> Written:
    clock, ahead = np.full(len(cells), np.nan), np.full(len(cells), np.nan)
    tick = timedelta(microseconds=1)
    for place, cell in enumerate(cells):
        with suppress(ValueError):
            moment = datetime.strptime(cell or "", pattern)
            clock[place] = (moment.replace(tzinfo=None) - datetime(1970, 1, 1)) / tick
            if (offset := moment.utcoffset()) is not None:
                ahead[place] = offset / tick
    return Written(clock, ahead)


def _date(parts: pl.DataFrame) -> Array:
    year, day = _part(parts, "year"), _part(parts, "day")
    is_short = (parts["year"].str.len_bytes() == 2).to_numpy()
    year = year + is_short * np.where(year < _CENTURY_TURNS_AT, 2000, 1900)
    month = parts["month"].str.to_lowercase().replace_strict(spellings.MONTHS, default=0).to_numpy().astype(int)
    months = ((year - 1970) * 12 + month - 1).astype("int64").astype("datetime64[M]")
    first, following = (each.astype("datetime64[D]").astype(float) for each in (months, months + 1))
    exists = (month > 0) & (day >= 1) & (first + day <= following)
    return np.where(exists, (first + day - 1) * DAY, np.nan)


def _time_of_day(parts: pl.DataFrame) -> Array:
    hour, minute, second = (_part(parts, name) for name in ("hour", "minute", "second"))
    if "dashed" in parts and parts["dashed"].count():
        dashed = parts["dashed"].str.replace_all("-", "").cast(pl.Float64).fill_null(0).to_numpy()
        hour, minute, second = hour + dashed // 10_000, minute + dashed // 100 % 100, second + dashed % 100
    exists = ((hour < 24) | ((hour == 24) & (minute + second == 0))) & (minute < 60) & (second <= 60)
    if "half" in parts and parts["half"].count():
        has_half = parts["half"].is_not_null().to_numpy()
        is_afternoon = parts["half"].is_in(["P", "p"]).fill_null(False).to_numpy()
        exists &= ~has_half | is_afternoon | (hour <= 12)
        hour = np.where(has_half, hour % 12 + 12 * is_afternoon, hour)
    microseconds = parts["fraction"].str.pad_end(6, "0").str.head(6).cast(pl.Float64).fill_null(0).to_numpy()
    return np.where(exists, hour * HOUR + (minute * 60 + second) * SECOND + microseconds, np.nan)


def _ahead(parts: pl.DataFrame) -> Array:
    sign = parts["sign"].replace_strict({"+": 1.0, "-": -1.0}, default=None, return_dtype=pl.Float64).to_numpy()
    offset = sign * (_part(parts, "ahead_hours") * HOUR + _part(parts, "ahead_minutes") * 60 * SECOND)
    named = parts["zone"].str.to_uppercase().replace_strict(spellings.ZONE_HOURS, default=None, return_dtype=pl.Float64)
    return np.where(np.isnan(offset), named.to_numpy() * HOUR, offset)


def _part(parts: pl.DataFrame, name: str) -> Array:
    return parts[name].cast(pl.Float64).fill_null(0).to_numpy()
