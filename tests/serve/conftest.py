"""Headless Chromium, which fails a test at any error of the page."""

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.tools import require_tool
from tests.support.waiting import PATIENCE

OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]

expect.set_options(timeout=1000 * PATIENCE)


@pytest.fixture(scope="module")
def browser():
    path = require_tool("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=OFFLINE)


@pytest.fixture
def page(browser):
    page, faults = browser.new_page(), []
    page.set_default_timeout(1000 * PATIENCE)
    page.on("pageerror", lambda error: faults.append(error))
    yield page
    page.close()
    assert not faults
