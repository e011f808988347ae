"""What runs unattended."""

from app.jobs.kinds import Chore

CHORES: tuple[Chore, ...] = ()
