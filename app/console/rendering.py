"""Turns a template and its values into a page. Everything put into one is escaped."""

import re
from typing import Any
from urllib.parse import quote, urlencode

import jinja2
from fastapi import Request
from fastapi.responses import HTMLResponse
from markupsafe import Markup, escape

from app import __version__
from app.console import formats

# Plotly styles its drawings inline and paints heat maps into data images; nothing comes from outside.
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
        "frame-ancestors 'none'; form-action 'self'; base-uri 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def link(section: str, item: str | None = None, action: str | None = None, **query: object) -> str:
    """The path of a page; `item` is a user's id, which may hold any character."""
    path = "/".join(filter(None, [section, item and quote(item, safe=""), action]))
    given = urlencode({name: value for name, value in query.items() if value})
    return f"/{path}?{given}" if given else f"/{path}"


def address_of(request: Request) -> str:
    """The path and query as they were sent."""
    return f"{request.scope['path']}?{request.url.query}".removesuffix("?")


def _with_code(message: str) -> Markup:
    """Messages put the names of fields between backticks."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(message))))


_templates = jinja2.Environment(
    loader=jinja2.PackageLoader("app.console"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.globals.update(link=link, version=__version__, health=formats.health)
_templates.filters.update(
    number=formats.number,
    percent=formats.percent,
    moment=formats.moment,
    words=formats.words,
    due=formats.due,
    with_code=_with_code,
)


def render(request: Request, template: str, status_code: int = 200, **values: Any) -> HTMLResponse:
    page = _templates.get_template(f"{template}.html").render(
        user=getattr(request.state, "caller", None),
        token=getattr(request.state, "form_token", ""),
        here=address_of(request),
        **values,
    )
    return HTMLResponse(page, status_code, _HEADERS)
