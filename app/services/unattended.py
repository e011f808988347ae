"""What runs unattended: pulls, deliveries, and reviews that no one asked for by hand."""

from app.db import outbox, sources, webhooks
from app.jobs.kinds import Chore
from app.services.crew import Crew
from app.services.deliveries import send_pending
from app.services.pulls.run import run_source
from app.services.review_schedules import Watch

CHORES = (
    Chore("sources", 0.5, Crew(sources.sources, sources.DUE, run_source).tick),
    Chore("webhooks", 0.5, Crew(webhooks.webhooks, outbox.WEBHOOKS_WITH_NEWS, send_pending).tick),
    Chore("reviews", 1.0, Watch().tick),
)
