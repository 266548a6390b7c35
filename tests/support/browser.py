"""The machine's own Chromium, driven by Playwright."""

import re
import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

# The headless shell takes a third less time.
_NAMES = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
_SERIOUS = ("serious", "critical")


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


def look_again(page):
    """As on coming back to the tab, which spares the wait for the next update."""
    page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")


def csv_file(text):
    return {"name": "table.csv", "mimeType": "text/csv", "buffer": text.encode()}


def serious_violations(page):
    """By axe-core, with all the rules that it has on by default."""
    from axe_playwright_python.sync_playwright import Axe  # the benchmarks use this module without it

    found = Axe().run(page).response["violations"]
    return {one["id"]: [node["html"][:200] for node in one["nodes"]] for one in found if one["impact"] in _SERIOUS}


_BROKEN_WORDS = r"""() => {
  const [broken, range] = [[], document.createRange()];
  const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  for (let text; (text = texts.nextNode()); ) {
    if (!text.parentElement.checkVisibility() || text.parentElement.closest(".unseen, .skip")) continue;
    for (const { 0: word, index } of text.data.matchAll(/[\p{L}\p{N}_.]{2,}/gu)) {
      range.setStart(text, index);
      range.setEnd(text, index + word.length);
      const parts = [...range.getClientRects()].filter(({ width }) => width);
      const isLong = parts.reduce((sum, { width }) => sum + width, 0) > 0.6 * innerWidth;
      const isBroken = parts.some(({ top }) => top > parts[0].top + 2);
      if (isBroken && !isLong) broken.push(`${word}, in #${text.parentElement.closest("[id], body").id}`);
    }
  }
  return broken;
}"""
_TOO_WIDE = """() => [document.documentElement, ...document.querySelectorAll("dialog[open]")]
  .filter((box) => box.scrollWidth > box.clientWidth)
  .map((box) => {
    const edge = box.getBoundingClientRect().right;
    const out = [...box.querySelectorAll(":not(.scrolls *)")].filter((one) => one.getBoundingClientRect().right > edge);
    return `${box.id || "the page"} scrolls sideways, to ${out.at(-1)?.outerHTML.slice(0, 80)}`;
  })"""


def misfits(page):
    """The words that break in the middle though they would fit the screen well, and what scrolls sideways."""
    return [*dict.fromkeys(page.evaluate(_BROKEN_WORDS)), *page.evaluate(_TOO_WIDE)]
