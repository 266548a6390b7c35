"""Words that only a programmer would understand, and a watch for them in a page's messages."""

import re

_QUOTED = re.compile(r"(?<!\w)'[^']*'(?!\w)|“[^”]*”")  # users' own text
_JARGON = re.compile(
    r"\b(?:JSON|[Pp]atch|PATCH|extras|params|status \d{3}|undefined|null|None"
    r"|max_(?:step|seconds|iterations)|study_id|keep_days|per_batch)\b"
    r"|\w\[\d+\]|: true\b|\{\"|\[object|(?<!\.)\.\.(?!\.)"
)

# Runs in every page before its own scripts. `heard` is given by the test.
LISTEN = """
const known = new Set();
new MutationObserver(() => {
  for (const { textContent } of document.querySelectorAll("[role=alert], [role=status], .toast, .notice, #problem")) {
    if (textContent && !known.has(textContent)) heard(textContent);
    known.add(textContent);
  }
}).observe(document, { childList: true, characterData: true, subtree: true });
"""


def jargon(message):
    return _JARGON.findall(_QUOTED.sub("''", message))
