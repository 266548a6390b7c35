"""Ending a program with its children, also after halfstep itself is killed.

Run as a script, this file is the watchdog. It imports nothing of halfstep's, so that it starts at once.
"""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Self

_GRACE_SECONDS = 2.0
_MARK, _STARTING, _ENDED = "HALFSTEP_MARK", "starting", "ended"
# Deaf to signals from its first moment, and nobody's child: what stops halfstep with its children must miss it.
_DETACHED = ("/bin/sh", "-c", 'trap "" HUP INT TERM; exec 3<&0; "$@" <&3 &', "sh")


def end(leaders: Collection[int]) -> None:
    """With their children: those they are the parent of, and those in their process groups, where orphans stay."""
    import psutil

    roots, children = [], []
    for pid in leaders:
        with suppress(psutil.Error):
            roots.append(root := psutil.Process(pid))
            children += root.children(recursive=True)

    def is_alive(process: Any) -> bool:
        with suppress(psutil.Error):
            return bool(process.status() != psutil.STATUS_ZOMBIE)
        return False

    for hard in (False, True):
        for pid in leaders if os.name == "posix" else ():
            with suppress(OSError):
                os.killpg(pid, signal.SIGKILL if hard else signal.SIGTERM)
        for member in roots + children:
            with suppress(psutil.Error):
                member.kill() if hard else member.terminate()
        deadline = time.monotonic() + _GRACE_SECONDS
        while any(map(is_alive, roots)) and time.monotonic() < deadline:
            time.sleep(0.01)


class Watchdog:
    """A process that outlives this one, however that ends, and then ends the programs that it was told of.

    Otherwise a resumed run would start a second copy on the same rig. It needs POSIX.
    """

    def __enter__(self) -> Self:
        self._pipe = None
        if os.name == "posix":
            streams: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL}
            streams["stderr"] = subprocess.DEVNULL  # whoever reads halfstep's error output must not wait for it
            command = [*_DETACHED, sys.executable, "-P", __file__]
            starter = subprocess.Popen(command, bufsize=0, start_new_session=True, **streams)
            starter.wait()
            self._pipe = starter.stdin
        return self

    def __exit__(self, *_: object) -> None:
        if self._pipe:
            self._pipe.close()

    @contextmanager
    def watching(self, start: Callable[[dict[str, str]], subprocess.Popen[bytes]]) -> Iterator[subprocess.Popen[bytes]]:
        """`start` must add what it is given to the program's environment.

        halfstep can be killed after a program has started and before its id is sent. That mark then finds it.
        """
        mark = os.urandom(8).hex()
        self._send(mark, _STARTING)
        try:
            process = start({_MARK: mark})
            self._send(mark, str(process.pid))
            yield process
        finally:
            self._send(mark, _ENDED)

    def _send(self, mark: str, news: str) -> None:
        if self._pipe:
            with suppress(OSError, ValueError):  # a run goes on without its watchdog
                self._pipe.write(f"{mark} {news}\n".encode())


def _marked(mark: str) -> list[int]:
    import psutil

    return [one.pid for one in psutil.process_iter(["environ"]) if (one.info["environ"] or {}).get(_MARK) == mark]


def _watch() -> None:
    """Each line is a program's mark, and then that it is starting, its id, or that it has ended."""
    running: dict[str, str] = {}
    for mark, news in map(str.split, sys.stdin):
        running[mark] = news
        if news == _ENDED:
            del running[mark]
    if running:
        end([pid for mark, news in running.items() for pid in (_marked(mark) if news == _STARTING else [int(news)])])


if __name__ == "__main__":
    _watch()
