"""No container engine is needed: the files are linted, and their commands run in a scratch folder."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sysconfig
from pathlib import Path

from ruamel.yaml import YAML

from tests.support.api import HttpStudy, refused
from tests.support.deployment import bearer, eventually, sql
from tests.support.postgres import Postgres, free_port
from tests.support.server import clean_environment, http_client

ROOT = Path(__file__).parents[2]
SERVICES = YAML(typ="safe").load(ROOT / "docker-compose.yml")["services"]
TOOLS = Path(sysconfig.get_path("scripts"))


def stages():
    """The Dockerfile's instructions, by stage."""
    text = (ROOT / "docker/Dockerfile").read_text().replace("\\\n", " ")
    return [re.findall(r"^([A-Z]+) (.*)", stage, re.MULTILINE) for stage in text.split("FROM ")[1:]]


def run(*words, **options):
    done = subprocess.run(words, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_files_pass_their_linters():
    run(TOOLS / "hadolint", ROOT / "docker/Dockerfile")
    run(TOOLS / "check-jsonschema", "--builtin-schema", "vendor.compose-spec", ROOT / "docker-compose.yml")


def test_the_defaults_are_safe():
    server, database, image = SERVICES["server"], SERVICES["database"], dict(stages()[-1])
    assert database["network_mode"] == "none" and "ports" not in database
    assert "database:/var/lib/postgresql/data" in database["volumes"]
    assert [with_defaults(port) for port in server["ports"]] == [f"127.0.0.1:8000:{image['EXPOSE']}"]
    assert f"server:{image['WORKDIR']}" in server["volumes"] and int(image["USER"]) > 0
    assert server["depends_on"]["database"]["condition"] == "service_healthy"
    assert "HALFSTEP_TOKEN" not in str(server), "the shell's value, a client's token, would win over .env"


def with_defaults(text):
    return re.sub(r"\$\{\w+:-(.*?)\}", r"\1", text)


def dependencies_alone(folder):
    """This environment's packages without halfstep, in place of a download."""
    folder.mkdir()
    for package in Path(sysconfig.get_path("purelib")).iterdir():
        if "halfstep" not in package.name:
            (folder / package.name).symlink_to(package)
    return str(folder)


def build(source, prefix, environment):
    admitted = re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.MULTILINE)
    for instruction, rest in stages()[0]:
        if instruction == "COPY":
            *names, target = rest.split()
            for name in names:
                assert name in admitted
                if (ROOT / name).is_dir():
                    shutil.copytree(ROOT / name, source / target, ignore=shutil.ignore_patterns("__pycache__"))
                else:
                    shutil.copy(ROOT / name, source / target)
        elif instruction == "RUN":
            offline = {"PIP_NO_INDEX": "1", "PIP_NO_BUILD_ISOLATION": "0"}  # pip reads this 0 as "do not isolate"
            run("sh", "-c", rest.replace("/opt/halfstep", prefix), cwd=source, env=environment | offline)
    shutil.rmtree(source)


def test_the_image_installs_and_serves_with_the_environment_of_compose(tmp_path):
    prefix, data, port, image = str(tmp_path / "opt"), tmp_path / "data", free_port(), dict(stages()[-1])
    data.mkdir(), (tmp_path / "source").mkdir()
    path = f"{TOOLS}{os.pathsep}{os.environ['PATH']}"
    environment = clean_environment(PATH=path, PYTHONPATH=dependencies_alone(tmp_path / "packages"))
    build(tmp_path / "source", prefix, environment)
    assert image["COPY"] == "--from=build /opt/halfstep /opt/halfstep"
    settings = dict(word.split("=") for word in shlex.split(image["ENV"])) | SERVICES["server"]["environment"]
    with Postgres() as postgres:
        name = SERVICES["database"]["environment"]["POSTGRES_DB"]
        postgres.new_database(name)
        here = {"/opt/halfstep": prefix, "$PATH": os.defpath, "/var/run/postgresql": str(postgres.folder)}
        for key, value in settings.items():
            environment[key] = re.sub(
                "|".join(map(re.escape, here)), lambda found: here[found[0]], with_defaults(value)
            )
        environment |= {"HALFSTEP_PORT": str(port), "PGPORT": str(postgres.port)}
        check = json.loads(image["HEALTHCHECK"].partition("CMD")[2])

        def healthy():
            assert server.poll() is None
            return subprocess.run(check, env=environment, capture_output=True).returncode == 0

        with subprocess.Popen(json.loads(image["CMD"]), cwd=data, env=environment) as server:
            try:
                eventually(healthy)
                with http_client(f"http://127.0.0.1:{port}") as http:
                    refused(http.get("/v1/studies"), 401)
                    http.headers.update(bearer((data / "halfstep.token").read_text().strip()))
                    HttpStudy(http).run(count=4)
                assert sql(postgres.url(name), "SELECT count(value) FROM measurements") == [(4,)]
                postgres.stop()
                assert not healthy()
            finally:
                server.terminate()
        assert server.returncode == 0
