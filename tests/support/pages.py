"""The dashboard's pages, read as markup."""

import html
import re

from tests.support.api import ok


def page(study, query=""):
    reply = study.http.get(f"/studies/{study.name}{query}")
    assert reply.status_code == 200, reply.text
    return reply.text


def words(markup, part):
    section = re.search(rf'<section[^>]* id="{part}".*?</section>', markup, re.DOTALL)[0]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", re.sub("</?(strong|span|b|a)\\b[^>]*>", "", section))).split())


def heights(markup, kind):
    """Of each point of a path of the first chart, from 0 at the bottom to 1000."""
    return [height for _, height in drawn(markup, kind)[0]]


def drawn(markup, kind):
    """The points of each chart's path of this kind, from 0 at the left and at the bottom to 1000."""
    paths = re.findall(
        rf'<path class="{kind}(?: [^"]*)?" d="(M[\d.]+ [^"]*)"', re.sub("(?s)<ul class=.legend.*?</ul>", "", markup)
    )
    return [[(float(x), 1000 - float(y)) for x, y in re.findall(r"[ML]([\d.]+) ([\d.]+)", path)] for path in paths]


def rows(markup):
    return [int(trial) for trial in re.findall(r'<tr id="trial-(\d+)"', markup)]


def tell_all(study, values):
    items = ok(study.post("batch/ask", count=len(values)))["items"]
    ok(
        study.post(
            "batch/tell",
            items=[{"trial": one["trial"], "value": value} for one, value in zip(items, values, strict=True)],
        )
    )
