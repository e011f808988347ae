"""The system's Chromium, and the demo plant."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.server import KEY, Server

# Chromium would otherwise call its maker's services as it starts.
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
PATIENCE_MILLISECONDS = 120_000


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("demo"), "--demo") as server:
        yield server


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("chromium is not on the PATH")
    expect.set_options(timeout=PATIENCE_MILLISECONDS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture
def visit(browser):
    """Opens a page of a server, signed in. The test fails on any script error or request to another address."""
    context, faults = browser.new_context(), []
    context.set_default_timeout(PATIENCE_MILLISECONDS)

    def open_page(server, path="/", *, sign_in=True):
        def refuse(route):
            faults.append(f"request to {route.request.url}")
            route.abort()

        context.route(lambda url: not url.startswith(server.url), refuse)
        page = context.new_page()
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", lambda dialog: dialog.accept() if dialog.type == "confirm" else faults.append(dialog.message))
        page.goto(server.url + path)
        if sign_in:
            page.get_by_label("Key").fill(KEY)
            page.get_by_role("button", name="Sign in").click()
            expect(page.get_by_role("button", name="Sign out")).to_be_visible()
        return page

    yield open_page
    context.close()
    assert faults == []
