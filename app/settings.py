"""What an operator can set, as WEARWISE_* environment variables."""

import os
from pathlib import Path

from pydantic import Field, SecretStr
from pydantic_settings import BaseSettings, SettingsConfigDict


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="WEARWISE_", env_ignore_empty=True, frozen=True)

    data_dir: Path = Path("wearwise-data")
    database_url: SecretStr | None = None
    admin_key: SecretStr | None = None
    workers: int = Field(default=min(os.cpu_count() or 1, 4), ge=0, le=256)
    # Comma-separated. Sources and webhooks reach nothing that is not listed.
    allowed_hosts: str = ""
    allowed_folders: str = ""

    @property
    def database(self) -> str:
        if self.database_url is not None:
            return self.database_url.get_secret_value()
        return f"sqlite:///{self.data_dir.resolve() / 'wearwise.db'}"
