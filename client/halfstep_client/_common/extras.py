"""Packages that only some features need."""

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def needed(package: str, extra: str, feature: str) -> Iterator[None]:
    """Around the import of an optional package."""
    try:
        yield
    except ModuleNotFoundError as error:
        mend = f"install it with 'pip install {package}', or with the extra halfstep[{extra}]"
        raise ModuleNotFoundError(f"{feature} needs {package}; {mend}", name=error.name) from error
