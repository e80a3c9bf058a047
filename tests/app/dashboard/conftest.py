import contextlib

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.programs import program

PATIENCE_MILLISECONDS = 60_000


@pytest.fixture(scope="module")
def browser():
    path = program("chromium", "chromium-browser", "google-chrome")
    expect.set_options(timeout=PATIENCE_MILLISECONDS)
    with (
        sync_playwright() as playwright,
        contextlib.closing(playwright.chromium.launch(executable_path=path)) as made,
    ):
        yield made


@pytest.fixture
def open_page(browser):
    """Opens pages on a service. A script error, a policy breach or a foreign request fails the test."""
    faults = []
    with contextlib.ExitStack() as stack:

        def open_on(service, **options):
            page = stack.enter_context(browser.new_context(base_url=service.url, **options)).new_page()
            page.set_default_timeout(PATIENCE_MILLISECONDS)
            page.on("pageerror", lambda error: faults.append(error.stack))
            page.on("console", lambda note: "Content Security" in note.text and faults.append(note.text))
            page.on("request", lambda request: service.url in request.url or faults.append(request.url))
            return page

        yield open_on
    assert not faults


@pytest.fixture
def page(open_page, service):
    return open_page(service)
