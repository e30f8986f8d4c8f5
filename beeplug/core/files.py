"""Writing files so that nothing is lost, and text so that it stays text."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from beeplug.core.errors import InputError

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def check_writable(path: str | PathLike[str], suffixes: tuple[str, ...] = ()) -> Path:
    """Refuse a bad output path now, rather than after a long search."""
    path = Path(path)
    if suffixes and path.suffix.lower() not in suffixes:
        raise InputError(f"{path} cannot be written: its name must end in {' or '.join(suffixes)}.")
    try:
        if path.is_dir():
            raise InputError(f"{path} cannot be written: it is a folder.")
        if not path.parent.is_dir():
            raise InputError(f"{path} cannot be written: the folder {path.parent} does not exist.")
        if path.exists() and not os.access(path, os.W_OK):
            raise InputError(f"{path} cannot be written: it is read-only.")
        probe = _draft_beside(path)
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from error
    return path


@contextmanager
def replacing(path: str | PathLike[str]) -> Iterator[Path]:
    """A draft to write to. It takes the place of `path` in one step, once it is complete."""
    draft = _draft_beside(Path(path).resolve())
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        draft.replace(Path(path).resolve())
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from error
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: str | PathLike[str], text: str, encoding: str = "utf-8") -> None:
    with replacing(path) as draft:
        draft.write_bytes(text.encode(encoding))


def _draft_beside(path: Path) -> Path:
    return path.with_name(f".{secrets.token_hex(6)}{path.suffix}")


def defused(text: str) -> str:
    """Text for a CSV cell: an apostrophe keeps a spreadsheet from running it as a formula."""
    return f"'{text}" if text.lstrip("'").startswith(_FORMULA_STARTS) else text


def undefused(text: str) -> str:
    return text[1:] if text.startswith("'") and text.lstrip("'").startswith(_FORMULA_STARTS) else text
