"""What a use case is given."""

from dataclasses import dataclass

from app.db.database import Database
from app.jobs.engine import JobEngine
from app.settings import Settings


@dataclass(frozen=True)
class Context:
    settings: Settings
    database: Database
    jobs: JobEngine
