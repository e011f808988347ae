"""When something runs, and when it is tried again."""

from datetime import datetime, timedelta
from typing import Self

from croniter import CroniterError, croniter
from pydantic import Field, field_validator, model_validator

from app.errors import Invalid
from app.wire import Frozen, Label, now

YEAR_SECONDS = 366 * 86_400
_CRON_FIELDS = 5


class Timing(Frozen):
    """An interval, a cron text or neither. Times missed while the service was down make one run, not one each."""

    every_seconds: float | None = Field(default=None, ge=1, le=YEAR_SECONDS)
    """Seconds from the start of one run to the next."""
    cron: Label | None = None
    """Minute, hour, day, month and weekday, in UTC: `0 6 * * 1-5` is 06:00 on working days."""

    @field_validator("cron")
    @classmethod
    def _comes_round(cls, cron: str | None) -> str | None:
        if cron is None:
            return None
        if len(cron.split()) != _CRON_FIELDS and not cron.startswith("@"):
            raise Invalid("write five fields, minute hour day month weekday, such as `0 6 * * 1-5`")
        try:
            croniter(cron, now()).get_next(datetime)
        except (CroniterError, ValueError, OverflowError):
            raise Invalid("this names no time that will come; write one such as `0 6 * * 1-5`") from None
        return cron

    @model_validator(mode="after")
    def _is_not_both(self) -> Self:
        if self.every_seconds is not None and self.cron is not None:
            raise Invalid("give every_seconds or cron, not both")
        return self

    @property
    def repeats(self) -> bool:
        return self.every_seconds is not None or self.cron is not None

    def after(self, moment: datetime) -> datetime:
        if self.every_seconds is not None:
            return moment + timedelta(seconds=self.every_seconds)
        upcoming: datetime = croniter(self.cron, moment).get_next(datetime)
        return upcoming


class SourceSchedule(Timing):
    """An interval or a cron text. Times missed while the service was down make one pull, not one each."""

    @model_validator(mode="after")
    def _repeats(self) -> Self:
        if not self.repeats:
            raise Invalid("give every_seconds or cron; to pull on request only, set enabled to false")
        return self


def back_off(failures: int, first_seconds: float, most_seconds: float) -> datetime:
    """When to try again: the wait doubles with each failure in a row."""
    return now() + timedelta(seconds=min(first_seconds * 2 ** min(failures - 1, 30), most_seconds))
