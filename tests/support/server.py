"""`halfstep serve` in a process of its own."""

import os
import re
import ssl
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import httpx

HALFSTEP = [sys.executable, "-m", "halfstep"]
_NO_CERTIFICATES = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)


def clean_environment(**extra):
    """This environment without the developer's own halfstep settings."""
    return {name: value for name, value in os.environ.items() if not name.startswith("HALFSTEP_")} | extra


def http_client(url, **options):
    """For plain HTTP. It trusts no certificate, since loading them takes longer than most tests."""
    return httpx.Client(base_url=url, timeout=120, trust_env=False, verify=_NO_CERTIFICATES, **options)


class Server:
    """Started again, it comes back on the same port and database."""

    def __init__(self, database, *flags, program=HALFSTEP, **environment):
        self.program = program
        self.database, self.flags, self.environment = str(database), flags, environment
        self.port = 0
        self.process = None
        self._folder = tempfile.TemporaryDirectory()
        self._output = Path(self._folder.name) / "output"

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}"

    @property
    def folder(self):
        """Its working directory."""
        return Path(self._folder.name)

    @property
    def output(self):
        return self._output.read_text()

    def start(self):
        command = [*self.program, "serve", "--database", self.database, "--port", str(self.port), *self.flags]
        with self._output.open("w") as output:
            environment = clean_environment(**self.environment)
            self.process = subprocess.Popen(
                command, stdout=output, stderr=output, env=environment, cwd=self._folder.name
            )
        deadline = time.monotonic() + 120
        while not (serving := re.search(r"serving http://\S+:(\d+)", self.output)):
            assert self.process.poll() is None and time.monotonic() < deadline, self.output
            time.sleep(0.02)
        self.port = int(serving[1])
        with self.http() as http:
            http.get("/healthz")
        return self

    def kill(self):
        self.process.kill()
        self.process.wait()

    def http(self, **options):
        return http_client(self.url, **options)

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.process.terminate()
        try:
            self.process.wait(30)
        except subprocess.TimeoutExpired:
            self.kill()
        self._folder.cleanup()
