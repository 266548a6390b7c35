"""The docs' examples run, their links lead somewhere, and nothing public is left out of them."""

import re
import subprocess
import sys
from dataclasses import fields, is_dataclass
from pathlib import Path

import pytest
import typer

import halfstep
import halfstep_client
from halfstep.cli import app
from halfstep.server import background
from halfstep.server.settings import Settings
from halfstep.space.parameters import Parameter
from halfstep.study.specification import requests
from halfstep.study.specification.fields import Gains
from halfstep.study.specification.specification import Specification
from tests.support.server import clean_environment

ROOT = Path(__file__).parents[1]
README, INDEX, TUTORIAL = ROOT / "README.md", ROOT / "docs/index.md", ROOT / "docs/tutorial/first-study.md"
PAGES = [README, *sorted((ROOT / "docs").rglob("*.md"))]
EVERYTHING = "\n".join(page.read_text() for page in PAGES)
RUNNERS = {"python": [sys.executable], "sh": ["sh", "-e"]}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def follow(page, folder):
    """Save the blocks that have a title, run the page's Python and then its shell commands, and give their output."""
    (folder / "examples").symlink_to(ROOT / "examples")
    for name, text in re.findall(r'^```\w+ title="(.+?)"\n(.*?)^```', page.read_text(), re.DOTALL | re.MULTILINE):
        (folder / name).write_text(text)
    printed = ""
    with background(str(folder / "server.db")) as url:
        environment = clean_environment(HALFSTEP_URL=url, HOME=str(folder))
        environment["PATH"] = f"{Path(sys.executable).parent}:{environment['PATH']}"
        for language, runner in RUNNERS.items():
            script = folder / f"page.{language}"
            script.write_text("\n".join(blocks(page, language)).replace("http://127.0.0.1:8000", url))
            done = subprocess.run([*runner, script], cwd=folder, env=environment, capture_output=True, text=True)
            assert done.returncode == 0, done.stdout[-1000:] + done.stderr[-3000:]
            assert "Traceback" not in done.stderr, done.stderr[-3000:]  # optimize survives a broken example
            assert not re.search(r'"action": ?"error"|^error ', done.stdout, re.MULTILINE), done.stdout
            printed += done.stdout
    return printed


def words_never_printed(page, printed):
    """The figures in a page's sample output may drift as the methods improve, but its wording must be the product's."""
    shown, seen = ({*re.findall(r"[A-Za-z]+", text)} for text in ("".join(blocks(page, "text")), printed))
    assert shown
    return shown - seen


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if page not in (README, TUTORIAL) and any(blocks(page, one) for one in RUNNERS)],
    ids=lambda page: page.name,
)
def test_the_examples_run(page, tmp_path):
    follow(page, tmp_path)


def test_the_readme_prints_what_it_shows(tmp_path):
    assert words_never_printed(README, follow(README, tmp_path)) == set()


def test_the_tutorial_goes_as_it_says(tmp_path):
    printed = follow(TUTORIAL, tmp_path)
    assert words_never_printed(TUTORIAL, printed) == set()
    first, *_, last = printed.split("finished (budget)")[1:]
    assert "sits on a bound" in first and "sits on a bound" not in last
    assert "previous point" not in printed
    assert float(re.search(r"value +(\S+) ± \S+ % \(measured\)", last)[1]) == pytest.approx(90, abs=3)
    assert float(re.search(r"^temperature +(\S+)", last, re.MULTILINE)[1]) == pytest.approx(95, abs=10)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings], target


@pytest.mark.parametrize("contents", [README, INDEX], ids=lambda page: page.name)
def test_every_page_is_listed(contents):
    others = [page.relative_to(contents.parent) for page in PAGES if page not in (README, contents)]
    assert [page for page in others if f"({page})" not in contents.read_text()] == []


def missing_from(page, names):
    text = (ROOT / "docs/reference" / page).read_text()
    return [name for name in names if f"`{name}`" not in text]


def test_every_route_is_documented(server):
    with server.http() as http:
        paths = http.get("/openapi.json").json()["paths"]
    routes = [f"{method.upper()} {path}" for path, methods in paths.items() for method in methods]
    assert missing_from("api.md", routes) == []


def test_every_field_is_documented():
    specified = {field for model in (Specification, Parameter, Gains) for field in model.model_fields}
    assert missing_from("specification.md", specified) == []
    bodies = (requests.Next, requests.BatchAsk, requests.Correct, requests.Own, requests.Enqueue, requests.Patch)
    replies = [one for one in vars(halfstep_client).values() if is_dataclass(one)]
    names = {field for body in bodies for field in body.model_fields}
    names |= {field.name for reply in replies for field in fields(reply)}
    assert missing_from("api.md", names - specified) == []


def test_all_of_the_optimizer_is_documented():
    assert missing_from("in-process.md", [name for name in dir(halfstep.Optimizer) if not name.startswith("_")]) == []


def test_every_setting_is_documented():
    source = "".join(path.read_text() for folder in ("app", "client") for path in (ROOT / folder).rglob("*.py"))
    names = {f"HALFSTEP_{field.upper()}" for field in Settings.model_fields} | {
        *re.findall(r"HALFSTEP_[A-Z_]+", source)
    }
    assert names - {*re.findall(r"HALFSTEP_[A-Z_]+", EVERYTHING)} == set()


def commands(command, name):
    if not hasattr(command, "commands"):
        yield name, command
    for word, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, f"{name} {word}")


def test_every_command_and_flag_is_documented():
    found = dict(commands(typer.main.get_command(app), "halfstep"))
    flags = {flag for one in found.values() for option in one.params for flag in option.opts if flag.startswith("--")}
    assert {"halfstep db copy", "--port"} <= {*found, *flags}
    assert [name for name in (*found, *flags) if not re.search(rf"{name}(?![\w-])", EVERYTHING)] == []
