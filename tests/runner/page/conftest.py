import os
import shutil
from contextlib import ExitStack

import pytest

from tests.support.firefox import launched_firefox

# Chromium would otherwise call home, and only the page's own requests are of interest.
QUIET = ("gpu", "quic", "background-networking", "component-update", "sync")


def missing(reason):
    (pytest.fail if os.environ.get("ETNAM_NEED_BROWSER") else pytest.skip)(reason)


@pytest.fixture
def firefox(tmp_path):
    path = shutil.which("firefox-esr") or shutil.which("firefox")
    if path is None:
        missing("no browser: firefox-esr or firefox was not found; install Firefox")
    with launched_firefox(path, tmp_path / "profile") as launched:
        yield launched


@pytest.fixture(scope="module")
def browser():
    names = (
        [os.environ.get("ETNAM_CHROMIUM")]
        if os.environ.get("ETNAM_CHROMIUM")
        else ["chromium", "chromium-browser", "google-chrome"]
    )
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        missing(f"no browser: {' or '.join(names)} was not found; install Chromium or set ETNAM_CHROMIUM to its path")
    try:
        from playwright.sync_api import expect, sync_playwright
    except ImportError:
        missing("playwright is not installed; it comes with the dev extra")
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        flags = ["--no-first-run", *(f"--disable-{name}" for name in QUIET)]
        with playwright.chromium.launch(executable_path=path, args=flags) as launched:
            yield launched


@pytest.fixture
def visit(browser):
    """Opens a file offline. The test fails if the page logs anything, throws, opens a dialog or asks for anything."""
    trouble = []
    with ExitStack() as stack:

        def opened(path, **options):
            page = stack.enter_context(browser.new_context(offline=True, **options)).new_page()
            page.set_default_timeout(120_000)
            page.on("console", lambda message: trouble.append(message.text))
            page.on("pageerror", lambda error: trouble.append(str(error)))
            page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
            page.on("request", lambda request: request.url == path.as_uri() or trouble.append(request.url))
            page.goto(path.as_uri())
            return page

        yield opened
    assert trouble == []
