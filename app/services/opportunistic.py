"""The opportunistic jobs."""

from app.jobs.kinds import JobKind

JOB_KINDS: tuple[JobKind, ...] = ()
