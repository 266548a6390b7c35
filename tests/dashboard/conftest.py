import pytest
from playwright.sync_api import expect

from tests.support.browser import chromium
from tests.support.wording import LISTEN, jargon

expect.set_options(timeout=12_000)  # only a failure waits this long


@pytest.fixture(scope="module")
def browser():
    """Not for the session: Playwright keeps an event loop running, which would be in other tests' way."""
    with chromium() as running:
        yield running


@pytest.fixture
def open_page(browser):
    """Opens pages, and fails the test on a script error, a breach of the policy, a foreign request or jargon."""
    contexts, faults = [], []

    def open_(server, path, **options):
        contexts.append(browser.new_context(base_url=server.url, **options))
        contexts[-1].expose_function("heard", lambda message: faults.append(message) if jargon(message) else None)
        contexts[-1].add_init_script(LISTEN)
        page = contexts[-1].new_page()
        page.set_default_timeout(12_000)
        page.on("pageerror", faults.append)
        page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        page.on("request", lambda request: server.url not in request.url and faults.append(request.url))
        page.goto(path)
        return page

    yield open_
    for context in contexts:
        context.close()
    assert not faults
