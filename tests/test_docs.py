"""The docs' examples run, their links lead somewhere, and nothing public is left out of them."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from halfstep.cli import app
from halfstep.server.settings import Settings
from halfstep.study.specification import Gains, Parameter, Specification
from tests.support.server import Server, clean_environment

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EVERYTHING = "\n".join(page.read_text() for page in PAGES)
RUNNERS = {"python": [sys.executable], "sh": ["sh", "-e"]}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(blocks(page, one) for one in RUNNERS)], ids=lambda page: page.name
)
def test_the_examples_run(page, tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    with Server(tmp_path / "server.db") as server:
        environment = clean_environment(HALFSTEP_URL=server.url, HOME=str(tmp_path))
        environment["PATH"] = f"{Path(sys.executable).parent}:{environment['PATH']}"
        for language, runner in RUNNERS.items():
            script = tmp_path / f"page.{language}"
            script.write_text("\n".join(blocks(page, language)).replace("http://127.0.0.1:8000", server.url))
            done = subprocess.run([*runner, script], cwd=tmp_path, env=environment, capture_output=True, text=True)
            assert done.returncode == 0, done.stdout[-1000:] + done.stderr[-3000:]
            assert not re.search(r'"action": ?"error"|^error ', done.stdout, re.MULTILINE), done.stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_the_readme_lists_the_page(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
    assert page == PAGES[0] or f"(docs/{page.name})" in PAGES[0].read_text()


def test_every_route_and_field_is_documented(server):
    with server.http() as http:
        paths = http.get("/openapi.json").json()["paths"]
    names = [f"{method.upper()} {path}" for path, methods in paths.items() for method in methods]
    names += [field for model in (Specification, Parameter, Gains) for field in model.model_fields]
    text = (ROOT / "docs/api.md").read_text()
    assert [name for name in names if f"`{name}`" not in text] == []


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
