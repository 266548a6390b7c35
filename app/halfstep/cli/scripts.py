"""The arguments that a program runs as code, such as the script of `sh -c`. No choice may become code there."""

import re
import shutil
from collections.abc import Sequence

_INTERPRETER = re.compile(
    r"(?:ba|da|z|k|a|fi|t?c)?sh|su|flock|py|(?:python|pypy|perl|ruby|php|lua)[\d.]*"
    r"|node|r|rscript|julia|octave(?:-cli)?|matlab|gnuplot"
)
_CODE_FLAG = re.compile(r"-[a-z]{0,4}[ce]|-r|-batch|--eval|--command")
_INLINE_CODE = re.compile(r"--(?:eval|command|wrap)=")
_AWK = re.compile(r"[gmn]?awk")
# They join their arguments into one line for a shell. So does Windows for a batch file.
_JOINS = re.compile(r"ssh|cmd|powershell|pwsh|.*\.(?:bat|cmd)")
_PLAIN = re.compile(r"[\w.,:/+=@-]*")
_ENDS_A_STRING = re.compile(r"""["'`$\\%{\x00-\x1f‘-„]""")  # or is expanded in one, in some language


def located(command: Sequence[str]) -> list[str]:
    """With the program's own file: on Windows `sim` may be sim.bat, which `Popen` would not find."""
    return [shutil.which(command[0]) or command[0], *command[1:]]


def _program(word: str) -> str:
    return re.split(r"[/\\]", word)[-1].lower().removesuffix(".exe")


def code_arguments(command: Sequence[str]) -> set[int]:
    """Their positions. The interpreter need not come first: `srun bash -c …`."""
    found = {index for index, word in enumerate(command) if _INLINE_CODE.match(word)}
    for start, program in enumerate(map(_program, located(command))):
        later = range(start + 1, len(command))
        if _JOINS.fullmatch(program) and "-file" not in map(str.lower, command[start:]):
            found.update(later)
        elif _AWK.fullmatch(program):
            words = [index for index in later if command[index - 1] not in ("-v", "-F")]
            found.update([index for index in words if not command[index].startswith("-")][:1])
        elif _INTERPRETER.fullmatch(program):
            found.update(_script(command, later))
    return found


def _script(command: Sequence[str], positions: range) -> list[int]:
    """After a script's file, `-c` is an option of that script."""
    expected = False
    for index in positions:
        word = command[index]
        if expected and not word.startswith("-"):
            return [index]
        expected = expected or _CODE_FLAG.fullmatch(word) is not None
        if word == "-m" or (not word.startswith("-") and re.search(r"\.(?!lock)[A-Za-z]+\Z", word)):
            break
    return []


def stays_text(choice: str, code_before: str) -> bool:
    """Whether it can be written there as it is: a plain word anywhere, and more between quotes."""
    if _PLAIN.fullmatch(choice):
        return True
    outside = re.sub(r"""\\.|"(?:[^"\\]|\\.)*+"|'[^']*+'""", "", code_before, flags=re.DOTALL)
    opened = re.search("[\"']", outside)
    # "$(…)" starts a command again, inside the quotes.
    in_string = opened is not None and not re.search(r"\$\([^)]*+\Z|`", outside[opened.end() :])
    return in_string and not _ENDS_A_STRING.search(choice)
