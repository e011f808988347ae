"""Puts the console on the service."""

from importlib.util import find_spec
from pathlib import Path

from fastapi import FastAPI
from fastapi.responses import FileResponse
from starlette.staticfiles import StaticFiles

from app.console.pages import assets, jobs, models, overview, session, systems, upload


def install(api: FastAPI) -> None:
    for module in (session, overview, assets, systems, models, jobs, upload):
        api.include_router(module.router)
    api.add_api_route("/static/plotly.min.js", _plotly_script, include_in_schema=False)
    api.mount("/static", StaticFiles(directory=Path(__file__).parent / "static"))


def _plotly_script() -> FileResponse:
    """The copy that the plotly package ships, found without importing that large package."""
    package = find_spec("plotly")
    assert package is not None and package.origin is not None
    script = Path(package.origin).parent / "package_data" / "plotly.min.js"
    return FileResponse(script, media_type="text/javascript", headers={"Cache-Control": "max-age=86400"})
