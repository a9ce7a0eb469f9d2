import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.needs import need

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    need(shutil.which("chromium"), "Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture
def page(browser):
    """A page that keeps its console errors, and its requests to anywhere else, in `faults`."""
    page = browser.new_page(viewport={"width": 1440, "height": 900})
    page.faults = faults = []
    page.on("console", lambda line: line.type == "error" and faults.append(line.text))
    page.on("pageerror", lambda error: faults.append(error))
    ours = ("http://127.0.0.1:", "data:")
    page.on("request", lambda asked: asked.url.startswith(ours) or faults.append(asked.url))
    yield page
    page.close()
