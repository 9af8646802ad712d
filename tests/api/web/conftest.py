"""Chromium, and a served network to open in it."""

import os
import shutil
from contextlib import ExitStack

import pytest
from support.served_page import served

OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    sync_api = pytest.importorskip("playwright.sync_api", reason="needs Playwright")
    path = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if not path:
        pytest.skip("needs chromium on PATH, or $CHROMIUM")
    sync_api.expect.set_options(timeout=20_000)
    with sync_api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=OFFLINE)


@pytest.fixture
def visit(browser):
    """Serves a network and opens the page. A script error or a request to elsewhere fails the test."""
    faults = []

    def open_page(network, run=None, address="", token=None, size=(1440, 900), **options):
        server = stack.enter_context(served(network, token, **options))
        if run:
            server.run(run)
        page = stack.enter_context(browser.new_page(viewport={"width": size[0], "height": size[1]}))
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on(
            "console", lambda line: line.type != "error" or "Failed to load" in line.text or faults.append(line.text)
        )
        page.on("request", lambda request: request.url.startswith(server.url) or faults.append(request.url))
        page.goto(f"{server.url}/#{address}")
        return page, server

    with ExitStack() as stack:
        yield open_page
    assert not faults
