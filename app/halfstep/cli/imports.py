"""The commands for files of measurements: to look at one, to add it, and to withdraw it."""

import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from halfstep.cli import contexts, files, output
from halfstep.cli.assignments import assignments
from halfstep.cli.connection import Json, on_study
from halfstep_client import ConflictError, InvalidInputError, Preview, Study

_Repeats = StrEnum("_Repeats", ["pass", "new"])
_Differing = StrEnum("_Differing", ["pass", "new", "correct"])

Column = Annotated[
    list[str] | None,
    typer.Option(metavar="TITLE=MEANING", help="What a column is, such as Yield=value. TITLE= leaves it out."),
]
FailedMark = Annotated[
    list[str] | None, typer.Option(metavar="TEXT", help="A cell that stands for a failed measurement, such as n.d.")
]
Differing = Annotated[_Differing | None, typer.Option(help="What becomes of a row that contradicts a stored one.")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Say how the file is understood, and store nothing.")]


def terms(column: list[str] | None, failed_mark: list[str] | None, differing: str | None) -> dict[str, Any]:
    meanings = assignments(column or [], at_last=True)
    columns = {title: meaning or None for title, meaning in meanings.items()} or None
    return {"columns": columns, "failed_marks": failed_mark or (), "differing": differing and str(differing)}


def source(file: Path) -> bytes | Path:
    """A file goes by its path, so that its import is listed under its name. A pipe can be opened only once."""
    if file == files.STANDARD or not file.is_file():
        return files.read(file)
    files.check_readable(file)
    return file.absolute()


@contextmanager
def naming_flags(study: Study) -> Iterator[None]:
    """Around an upload: a refusal says which flag would mend it."""
    try:
        yield
    except InvalidInputError as error:
        missing, mark = error.problem.get("missing") or [], error.problem.get("mark")
        flags = [f"--failed-mark={shlex.quote(mark)}"] if mark else []
        flags += [f"--column {shlex.quote(f'TITLE={name}')}" for name in missing[:1]]
        given = contexts.marked(study.summary(), "context") if missing else ()
        flags += [f"--context {shlex.quote(f'{name}=VALUE')}" for name in given if name in missing]
        if not flags:
            raise
        stop = "" if error.detail.endswith((".", "?")) else "."
        raise InvalidInputError(f"{error.detail}{stop} You can say so with {' or '.join(flags)}.") from None
    except ConflictError as error:
        if "value" not in error.problem:
            raise
        raise ConflictError(f"{error.detail}. --differing correct takes the file's values.") from None


def show(preview: Preview, as_json: bool) -> None:
    """It ends as storing would, so that a script can check a file."""
    if as_json:
        output.as_json(preview)
    else:
        unsaid = {None: "(left out)", "": "?"}
        columns = [(one.title, unsaid.get(one.meaning, one.meaning), one.example) for one in preview.columns]
        rows = [(one.place, one.fate, one.detail) for one in preview.rows if one.fate not in ("new", "repeat")]
        for header, lines in ((("column", "is", "example"), columns), (("where", "is", "why"), rows)):
            if lines:
                output.table([header, *lines])
                print()
        output.say(" ".join(filter(None, (preview.summary, preview.warning, "Nothing is stored yet."))))
    if preview.refusal:
        raise InvalidInputError(f"the file would be refused. {preview.refusal}")


@on_study
def add(
    study: Study,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="CSV, .xlsx or JSON; - is standard input.")],
    column: Column = None,
    context: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="A setting of every row that does not give it.")
    ] = None,
    failed_mark: FailedMark = None,
    repeats: Annotated[_Repeats | None, typer.Option(help="What becomes of rows that the study has already.")] = None,
    differing: Differing = None,
    dry_run: DryRun = False,
    as_json: Json = False,
) -> None:
    """Add measurements that were made elsewhere. They cost no budget."""
    how: dict[str, Any] = terms(column, failed_mark, differing) | {"repeats": repeats and str(repeats)}
    how |= contexts.terms(study, context=context)
    if dry_run:
        show(study.preview(source(file), **how), as_json)
        return
    with naming_flags(study):
        addition = study.add(source(file), **how)
    if as_json:
        output.as_json(addition)
        return
    output.say(f"Rows added: {addition.added}. Already there: {addition.repeats}. {addition.warning}".rstrip())
    if addition.import_id is not None:
        output.remark(f"{addition.summary} To take it back: halfstep withdraw {study.name} {addition.import_id}")


@on_study
def imports(study: Study, as_json: Json = False) -> None:
    """List the tables and worksheets that were brought in."""
    found = study.imports()
    if as_json:
        output.as_json(found)
    elif not found:
        output.say("No file has been brought in.")
    else:
        rows = [
            (
                one.import_id,
                one.imported_at,
                one.kind,
                one.rows,
                one.amended,
                "withdrawn" * one.withdrawn,
                one.file_name,
            )
            for one in found
        ]
        output.table([("import", "at", "kind", "rows", "amended", "status", "file"), *rows])


@on_study
def withdraw(
    study: Study,
    import_id: Annotated[int, typer.Argument(metavar="IMPORT", help="Its number, as imports lists it.")],
    as_json: Json = False,
) -> None:
    """Take back a table or a worksheet. Its rows are kept, and no longer count."""
    done = study.withdraw(import_id)
    if as_json:
        output.as_json(done)
    elif done.repeat:
        output.say(f"Import {import_id} was withdrawn before.")
    else:
        counts = f"Measurements that no longer count: {done.withdrawn}. Put back as they were: {done.restored}."
        output.say(f"Import {import_id} is withdrawn. {counts} {done.warning}".rstrip())
