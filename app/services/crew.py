"""Gives each due row of a table a thread of its own, under a lease, so that a slow one holds up no other."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress

import sqlalchemy as sa

from app.db import leases
from app.db.leases import Lease, LeaseLost
from app.outages import Outage
from app.services.context import Context

MAX_THREADS = 100
RENEW_EVERY_SECONDS = leases.LEASE_SECONDS / 4

log = logging.getLogger(__name__)


class Crew:
    def __init__(self, table: sa.Table, due: sa.Select[str], work: Callable[[Context, Lease], None]) -> None:
        """`work` ends by releasing its lease. If it raises instead, the lease lapses and the row is taken again."""
        self._table, self._due, self._work = table, due, work
        self._renewed_at: dict[Lease, float] = {}
        self._threads: dict[Lease, threading.Thread] = {}

    def tick(self, context: Context) -> None:
        """With nothing due and nothing under way, this is one read."""
        self._renew(context)
        with context.database.read() as connection:
            if len(self._threads) >= MAX_THREADS or not leases.any_of(connection, self._due):
                return
        with context.database.write() as connection:
            taken = leases.take(connection, self._table, self._due, MAX_THREADS - len(self._threads))
        for lease in taken:
            thread = threading.Thread(target=self._run, args=(context, lease), name=self._table.name, daemon=True)
            self._threads[lease], self._renewed_at[lease] = thread, time.monotonic()
            thread.start()

    def _renew(self, context: Context) -> None:
        for lease, thread in list(self._threads.items()):
            if not thread.is_alive():
                del self._threads[lease], self._renewed_at[lease]
            elif time.monotonic() - self._renewed_at[lease] >= RENEW_EVERY_SECONDS:
                with suppress(LeaseLost), context.database.write() as connection:
                    lease.hold(connection)
                self._renewed_at[lease] = time.monotonic()

    def _run(self, context: Context, lease: Lease) -> None:
        try:
            with suppress(LeaseLost):
                self._work(context, lease)
        except Outage as outage:
            log.warning("work on %s '%s' will be tried again: %s", self._table.name, lease.id, outage)
        except Exception:
            log.exception("work on %s '%s' failed and will be tried again", self._table.name, lease.id)
