"""What an operator can set, as WEARWISE_* environment variables."""

import os
from pathlib import Path
from typing import Literal

from pydantic import Field, SecretStr
from pydantic_settings import BaseSettings, SettingsConfigDict

MEGABYTE = 1 << 20
_LONGEST_DAYS = 36_500


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="WEARWISE_", env_ignore_empty=True, frozen=True, allow_inf_nan=False)

    data_dir: Path = Path("wearwise-data")
    database_url: SecretStr | None = None
    admin_key: SecretStr | None = None
    workers: int = Field(default=min(os.cpu_count() or 1, 4), ge=0, le=256)
    # Comma-separated. Sources and webhooks reach nothing that is not listed.
    allowed_hosts: str = ""
    allowed_folders: str = ""

    max_body_mb: int = Field(default=64, ge=1, le=900)
    max_queued_jobs: int = Field(default=10_000, ge=1)
    max_job_seconds: float = Field(default=7200, gt=0)
    max_job_memory_mb: int = Field(default=4096, ge=256)
    # How long a write waits for SQLite's one write lock.
    lock_wait_seconds: float = Field(default=120, gt=0, le=86_400)
    # How long a worker may go unheard before its jobs are taken over.
    takeover_seconds: float = Field(default=15, ge=1, le=3600)

    # 0 keeps them for ever.
    keep_jobs_days: float = Field(default=90, ge=0, le=_LONGEST_DAYS)
    keep_readings_days: float = Field(default=0, ge=0, le=_LONGEST_DAYS)

    log_level: Literal["debug", "info", "warning", "error"] = "info"
    # Unset: text on a terminal, JSON elsewhere.
    log_format: Literal["json", "text"] | None = None

    @property
    def database(self) -> str:
        if self.database_url is not None:
            return self.database_url.get_secret_value()
        return f"sqlite:///{self.data_dir.resolve() / 'wearwise.db'}"
