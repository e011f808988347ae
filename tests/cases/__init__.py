"""Request bodies with known answers, and the way to the public data sets."""

import json
import os
from pathlib import Path

import pytest


def case(name, **changes):
    return json.loads((Path(__file__).parent / f"{name}.json").read_text()) | changes


def public_data(name):
    folder = os.environ.get("WEARWISE_PUBLIC_DATA")
    if not folder:
        pytest.skip("WEARWISE_PUBLIC_DATA is unset, so the public data sets are not at hand")
    return Path(folder) / name
