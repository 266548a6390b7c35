"""The machine's own Chromium, driven by Playwright."""

import re
import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

_NAMES = ("chromium", "chromium-browser", "google-chrome")


@contextmanager
def chromium():
    program = next(filter(None, map(shutil.which, _NAMES)), None)
    assert program, "Chromium was not found on PATH; install the chromium package"
    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--no-proxy-server"]
        browser = playwright.chromium.launch(executable_path=program, args=flags)
        yield browser
        browser.close()


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def type_into(page, label, text):
    page.get_by_label(re.compile(f"^{label}")).and_(page.locator("input:visible")).fill(text)


def sign_in(page, token):
    type_into(page, "Token", token)
    press(page, "Sign in")
