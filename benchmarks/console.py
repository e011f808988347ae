"""Console pages on a large simulated plant, beside the same pages on a small one."""

import os
from collections.abc import Iterator

import httpx

from benchmarks.measure import print_table, timed
from benchmarks.serving import serving
from tests.server import KEY, eventually

PAGES = ("/", "/assets", "/assets?order=risk", "/assets?search=long", "/assets/long", "/models", "/upload")
SMALL, LARGE = (100, 1000), (10_000, 1_000_000)


def simulated_file(assets: int, long_life: int) -> Iterator[bytes]:
    yield b"asset_id,age,wear\n"
    for asset in range(assets - 1):
        yield "".join(f"unit-{asset},{age},{age * (1 + asset % 50) / 10}\n" for age in range(5)).encode()
    for start in range(0, long_life, 1000):
        yield "".join(f"long,{age / long_life},{age / long_life}\n" for age in range(start, start + 1000)).encode()


def page_milliseconds(postgres: str | None, assets: int, long_life: int) -> list[float]:
    with serving(postgres) as server:
        api = server.client
        api.ok("POST", "/v1/readings/import?asset_class=unit", content=simulated_file(assets, long_life))
        known = {"kind": "gamma", "signal": "wear", "failure_threshold": 25, "parameters": {"shape": 2, "scale": 1}}
        api.ok("PUT", "/v1/rul/active-models/unit", {"model_id": api.solve("/v1/rul/models", known)["id"]})
        eventually(lambda: len(api.items("/v1/rul/forecasts")) == assets)
        with httpx.Client(base_url=server.url, trust_env=False) as console:
            console.post("/sign-in", data={"key": KEY})
            return [_milliseconds(console, page) for page in PAGES]


def _milliseconds(console: httpx.Client, page: str) -> float:
    return 1000 * timed(lambda: console.get(page).raise_for_status(), 9)[0]


def main() -> None:
    for postgres in dict.fromkeys([None, os.environ.get("WEARWISE_TEST_POSTGRES")]):
        small, large = page_milliseconds(postgres, *SMALL), page_milliseconds(postgres, *LARGE)
        header = ("Page", "100 assets, ms", "10,000 assets, one with a million readings, ms", "Ratio")
        rows = [(page, few, many, many / few) for page, few, many in zip(PAGES, small, large, strict=True)]
        print_table(f"Console on {'PostgreSQL' if postgres else 'SQLite'}", header, rows)


if __name__ == "__main__":
    main()
