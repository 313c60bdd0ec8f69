"""One browser for all the tests of pages."""

import os
import shutil

import pytest


def program(*names):
    if not (path := next(filter(None, map(shutil.which, names)), None)):
        end = pytest.fail if os.environ.get("QBENCH_REQUIRE_BROWSER") else pytest.skip
        end(f"no {names[0]} on PATH, so the pages are not tried with it")
    return path


@pytest.fixture(scope="package")
def browser():
    path = program("chromium", "chromium-browser", "google-chrome")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=path) as running:
        yield running


@pytest.fixture
def page(browser):
    """It may log nothing, and ask the network for nothing."""
    page, trouble = browser.new_page(viewport={"width": 1280, "height": 800}), []
    page.set_default_timeout(15_000)
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.url.startswith(("file:", "data:")) or trouble.append(request.url))
    yield page
    page.close()
    assert trouble == []


@pytest.fixture(params=[pytest.param(width, marks=pytest.mark.slow) for width in (1400, 390)])
def screen(page, request):
    """A desk's and a phone's. Each call opens a file, which must not be wider than that."""
    page.set_viewport_size({"width": request.param, "height": 800})

    def show(path):
        page.goto(path.as_uri())
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        return page

    return show
