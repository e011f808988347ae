"""The short form of the fault run."""

import pytest

from scripts.faults.run import run
from tests.postgres import programs


@pytest.mark.skipif(programs() is None, reason="there is no initdb to make a PostgreSQL instance with")
def test_nothing_is_lost_doubled_or_orphaned_by_kills_and_a_database_crash():
    report = run(jobs=20, rounds=1, size=1)
    assert {name: count for name, count in report.violations.items() if count} == {}
    assert report.logged_errors == []
    assert report.figures["requests tried again"] > 0
