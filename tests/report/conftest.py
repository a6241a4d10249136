"""Real headless Chromium, which reaches nothing but loopback."""

import os
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

FLAGS = [
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
    *("--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND , EXCLUDE 127.0.0.1"),
    *("--disable-gpu", "--disable-software-rasterizer"),
]
expect.set_options(timeout=30_000)  # The usual 5 seconds can pass on a busy machine.


@pytest.fixture(scope="module")
def browser():
    found = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    chromium = next(filter(None, found), None)
    if not chromium and not os.environ.get("CI"):
        pytest.skip("no Chromium on PATH, so no browser tests")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=FLAGS)
        yield browser
        browser.close()


@pytest.fixture(scope="module")
def window(browser):
    """A window takes longer to open than a report does, so a blank tab keeps this one open."""
    context = browser.new_context(viewport={"width": 1400, "height": 1000})
    context.new_page()
    return context


@pytest.fixture
def page(window):
    with window.new_page() as page:
        yield page


@pytest.fixture
def report(page):
    """Opens a folder's report; afterwards, there must have been no error and no request."""
    trouble = []
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("pageerror", trouble.append)
    page.on("dialog", trouble.append)
    page.on(
        "request",
        lambda request: (
            request.url.endswith(("/report.html", "/inspect.html")) or trouble.append(request)
        ),
    )

    def show(folder, ready="body[data-ready]", name="report.html"):
        page.goto(Path(folder, name).absolute().as_uri())
        page.wait_for_selector(ready)

    yield show
    assert not trouble
