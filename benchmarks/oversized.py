"""How soon a file past a limit is refused, beside 0.2.0: python -m benchmarks.oversized

Times are those of the server's processor, for one upload.
"""

import io
import json
import tempfile
from pathlib import Path

import psutil
import xlsxwriter

from benchmarks.released import released
from halfstep import caps
from tests.support.api import HttpStudy, refused
from tests.support.server import Server

PEER = "0.2.0"
_TICK = 0.01  # seconds, the least that the system counts


def worksheet(rows):
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["trial", "value"])
        for trial in range(rows):
            sheet.write_row(trial + 1, 0, [trial, 1.5])
    return file.getvalue()


def uploads():
    """Each one's name, route and content."""
    over, line, item = caps.ADDED_ROWS + 1, b"0.12,0.5,3.25\n", {"x": [0.12, 0.5], "value": 3.25}
    return [
        (f"CSV of {over:,} earlier rows", "add", b"x0,x1,value\n" + line * over),
        ("CSV of 2,000,000 earlier rows", "add", b"x0,x1,value\n" + line * 2_000_000),
        (f"JSON of {over:,} earlier rows", "add", json.dumps([item] * over).encode()),
        ("CSV worksheet of 200,000 values", "batch/tell", b"trial,value\n" + b"7,3.25\n" * 200_000),
        ("Excel worksheet of 50,000 values", "batch/tell", worksheet(50_000)),
    ]


def seconds(files, **environment):
    times = []
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(Path(folder) / "halfstep.db", **environment) as server,
        server.http() as http,
    ):
        study, process = HttpStudy(http), psutil.Process(server.process.pid)
        http.post(f"{study.path}/batch/tell", content=worksheet(0))  # it pays for the imports
        for _, route, content in files:
            began = sum(process.cpu_times()[:2])
            refused(http.post(f"{study.path}/{route}", content=content), 422, ",000 ")
            times.append(max(sum(process.cpu_times()[:2]) - began, _TICK))
    return times


def main():
    files = uploads()
    with released(PEER) as variables:
        peers = seconds(files, **variables)
    print(f"| file | refused after, s | by {PEER}, s | times sooner |")
    print("| --- |" + " ---: |" * 3)
    for (name, *_), own, peer in zip(files, seconds(files), peers, strict=True):
        print(f"| {name} | {own:.2f} | {peer:.2f} | {peer / own:.1f} |")


if __name__ == "__main__":
    main()
