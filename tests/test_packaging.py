"""What a user installs. The dependencies are this environment's, so no network is needed."""

import os
import subprocess
import sys
import sysconfig
import zipfile
from importlib import metadata
from pathlib import Path

import halfstep
from tests.support.server import clean_environment
from tests.test_docs import blocks

ROOT = Path(__file__).parents[1]
LIBRARIES = sysconfig.get_path("purelib")


def built(project, folder, *flags):
    command = [sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, *flags, project]
    subprocess.run(command, check=True, capture_output=True)
    return next(folder.glob("*.whl"))


def install(requirement, folder):
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check", "--no-cache-dir"]
    command = [sys.executable, "-m", "pip", "install", *offline, "--no-compile", "--target", folder, requirement]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return folder


def run_apart(folder, path, *arguments):
    """-S leaves out the .pth files, and with them the editable install."""
    environment = clean_environment(PYTHONPATH=os.pathsep.join(map(str, path)), HALFSTEP_SPOOL=str(folder / "spool"))
    command = [sys.executable, "-S", *arguments]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def pages_in(package):
    files = (path for part in ("templates", "static") for path in (package / "dashboard" / part).rglob("*.*"))
    return {path.relative_to(package) for path in files}


def test_the_demo_runs_from_the_wheel_outside_the_checkout(tmp_path):
    """The wheel is made from the source archive, so both must hold the migrations and the dashboard."""
    installed = tmp_path / "installed"
    zipfile.ZipFile(built(ROOT, tmp_path)).extractall(installed)
    assert (installed / "halfstep/migrations/env.py").is_file()
    assert pages_in(installed / "halfstep") == pages_in(ROOT / "app/halfstep") != set()
    assert "measurements" in run_apart(tmp_path, [installed, LIBRARIES], "-m", "halfstep", "demo")


def test_the_demo_runs_from_a_git_url_outside_the_checkout(tmp_path):
    """pip clones the last commit, so a file that was never added is missed here."""
    installed = install(f"git+{ROOT.as_uri()}", tmp_path / "installed")
    printed = run_apart(tmp_path, [installed, LIBRARIES], installed / "bin/halfstep", "demo")
    assert "200 of 200" in printed and "The true coupling" in printed


def test_the_sdk_builds_alone_and_needs_only_httpx(tmp_path):
    wheel = zipfile.ZipFile(built(ROOT / "client", tmp_path, "--wheel"))
    described = next(wheel.read(name).decode() for name in wheel.namelist() if name.endswith("METADATA"))
    needs = [line.split()[1] for line in described.splitlines() if line.startswith("Requires-Dist:")]
    assert [need.split(">")[0] for need in needs] == ["httpx"]
    assert f"Version: {halfstep.__version__}" in described
    assert {name.split("/")[0] for name in wheel.namelist() if name.endswith(".py")} == {"halfstep_client"}


def test_the_sdk_alone_runs_the_manuals_first_example(server, tmp_path):
    installed = install(ROOT / "client", tmp_path / "installed")
    for library in ("httpx", "httpcore", "h11", "anyio", "certifi", "idna", "typing_extensions"):
        for name in {file.parts[0] for file in metadata.files(library) if file.suffix == ".py"}:
            (installed / name).symlink_to(Path(LIBRARIES, name))
    example = blocks(ROOT / "docs/reference/sdk.md", "python")[0]
    example = example.replace("http://127.0.0.1:8000", server.url).replace('"laser"', '"sdk-alone"')
    assert "'tilt'" in run_apart(tmp_path, [installed], "-c", example)
    with server.http() as http:
        assert http.get("/v1/studies/sdk-alone").json()["measurements"] == 40
