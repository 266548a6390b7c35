"""The object at the end of a program's output."""

import ast
import json
import re
from contextlib import suppress
from typing import Any


def last_object(text: str) -> Any:
    """On the last line or indented over several, as JSON or as Python prints a dict."""
    if text.endswith("}"):
        for start in (text.rfind("\n") + 1, text.rfind("\n{") + 1):
            with suppress(ValueError, RecursionError):
                return json.loads(text[start:])
            with suppress(ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
                return ast.literal_eval(_Bare().visit(ast.parse(text[start:].strip(), mode="eval")))
    return None


class _Bare(ast.NodeTransformer):
    """Takes the wrappers of NumPy and PyTorch off their numbers. Nothing is run."""

    def visit_Call(self, node: ast.Call) -> Any:
        is_wrapper = node.args and re.fullmatch(r"np\.(float|u?int)\d+|array|tensor", ast.unparse(node.func))
        return self.visit(node.args[0]) if is_wrapper else node

    def visit_Name(self, node: ast.Name) -> Any:
        return ast.Constant(float(node.id)) if node.id in ("nan", "inf") else node
