"""What a user installs. The dependencies are this environment's, so no network is needed."""

import os
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import halfstep
from tests.support.server import clean_environment

ROOT = Path(__file__).parents[1]


def built(project, folder, *flags):
    command = [sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, *flags, project]
    subprocess.run(command, check=True, capture_output=True)
    return next(folder.glob("*.whl"))


def test_the_demo_runs_from_the_wheel_outside_the_checkout(tmp_path):
    """The wheel is made from the source archive, so both must hold the migrations and the dashboard."""
    installed = tmp_path / "installed"
    zipfile.ZipFile(built(ROOT, tmp_path)).extractall(installed)
    assert (installed / "halfstep/migrations/env.py").is_file()
    # -S leaves out the .pth files, and with them the editable install.
    path = os.pathsep.join([str(installed), sysconfig.get_path("purelib")])
    done = subprocess.run(
        [sys.executable, "-S", "-m", "halfstep", "demo"],
        cwd=tmp_path,
        env=clean_environment(PYTHONPATH=path),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert "measurements" in done.stdout


def test_the_sdk_builds_alone_and_needs_only_httpx(tmp_path):
    wheel = zipfile.ZipFile(built(ROOT / "client", tmp_path, "--wheel"))
    metadata = next(wheel.read(name).decode() for name in wheel.namelist() if name.endswith("METADATA"))
    needs = [line.split()[1] for line in metadata.splitlines() if line.startswith("Requires-Dist:")]
    assert [need.split(">")[0] for need in needs] == ["httpx"]
    assert f"Version: {halfstep.__version__}" in metadata
    assert {name.split("/")[0] for name in wheel.namelist() if name.endswith(".py")} == {"halfstep_client"}
