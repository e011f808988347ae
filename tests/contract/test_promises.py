"""The two promises: no release breaks a released contract, and every release opens what an earlier one stored."""

import json
from contextlib import closing

import pytest

from app.db.database import open_database
from app.main import create_api
from app.services import backup
from app.settings import Settings
from scripts.compatibility import breaking_changes
from scripts.release import CONTRACTS, DATABASES
from tests.in_process import service
from tests.server import ROOT, eventually

RELEASES = sorted(file.stem for file in CONTRACTS.glob("*.json"))
# These follow the clock, or are wording.
FREE_TO_CHANGE = {"warnings", "message"}


@pytest.fixture(scope="module")
def contract():
    return json.loads(json.dumps(create_api().openapi()))


def assert_still_holds(expected, found, place):
    """An answer may have gained fields, and its numbers may differ in their last digits."""
    if isinstance(expected, dict):
        for name in expected.keys() - FREE_TO_CHANGE:
            assert_still_holds(expected[name], found[name], f"{place}.{name}")
    elif isinstance(expected, list):
        for index, pair in enumerate(zip(expected, found, strict=True)):
            assert_still_holds(*pair, f"{place}[{index}]")
    else:
        assert found == (pytest.approx(expected, rel=1e-4) if isinstance(expected, float) else expected), place


def test_the_stored_contract_is_the_one_served(contract):
    stored = json.loads((ROOT / "openapi" / "openapi.json").read_text(encoding="utf-8"))
    is_fresh = stored == contract  # a diff of the two would take minutes to draw
    assert is_fresh, "run `make contract`"


def test_there_is_a_release_to_hold_changes_to():
    assert RELEASES, "run `python -m scripts.release`"


@pytest.mark.parametrize("release", RELEASES)
def test_no_client_of_a_released_contract_is_broken(contract, release):
    assert breaking_changes(json.loads((CONTRACTS / f"{release}.json").read_text(encoding="utf-8")), contract) == []


@pytest.mark.parametrize("release", RELEASES)
def test_a_released_database_gives_the_same_answers_and_runs_its_queued_job(tmp_path, database_url, release):
    queued, *answers = map(json.loads, (DATABASES / release / "answers.jsonl").read_text().splitlines())
    with closing(open_database(Settings(data_dir=tmp_path, database_url=database_url))) as database:
        backup.restore(database, DATABASES / release / "database.jsonl")
    with service(tmp_path, database_url, workers=1) as api:
        for each in answers:
            assert_still_holds(each["answer"], api.ok(*each["call"]), each["call"][1])
        api.context.jobs.start()
        eventually(lambda: api.job(queued["id"], wait=60)["finished_at"])
        assert_still_holds(queued, api.job(queued["id"]), "the queued job")
