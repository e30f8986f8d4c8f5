"""The one place where bytes become text, and where a reader's errors and notes get their file name."""

import codecs
import warnings
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from beeplug.core.errors import InputError
from beeplug.problems.notes import ReadWarning

MAX_FILE_BYTES = 200 * 2**20
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WINDOWS_1252 = {byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(0x80, 0xA0)}


@dataclass(frozen=True)
class Source:
    """A file's content."""

    path: Path
    data: bytes
    encoding: str | None = None

    @classmethod
    def open(cls, path: str | PathLike[str], encoding: str | None = None) -> "Source":
        path = Path(path)
        try:
            with path.open("rb") as file:
                data = file.read(MAX_FILE_BYTES + 1)
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}.") from error
        source = cls(path, data, encoding)
        if len(data) > MAX_FILE_BYTES:
            raise source.error(f"the file is too large: the limit is {MAX_FILE_BYTES // 2**20} MB.")
        return source

    def error(self, message: str, where: str = "") -> InputError:
        return InputError(f"{self.path}{', ' if where else ''}{where}: {message}")

    def note(self, message: str) -> None:
        warnings.warn(f"{self.path}: {message}", ReadWarning, stacklevel=2)

    def text(self) -> str:
        """Decoded, with every line ending as a newline."""
        encoding = self.encoding or self._marked_encoding() or ("latin-1" if b"\0" in self.data else None)
        try:
            text = self.data.decode(encoding) if encoding else self._unmarked_text()
        except LookupError:
            raise self.error(f"{encoding!r} is not a known encoding.") from None
        except UnicodeError:
            raise self.error(f"this is not {encoding} text. Name its encoding.") from None
        if "\0" in text:
            raise self.error("this is not a text file.")
        # Ctrl-Z ends some files that were saved under DOS.
        return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")

    def _marked_encoding(self) -> str | None:
        for mark, encoding in _MARKS.items():
            if self.data.startswith(mark):
                return encoding
        even, odd = self.data[:400:2].count(0), self.data[1:400:2].count(0)
        if abs(even - odd) > len(self.data[:400]) / 8:
            return "utf-16-be" if even > odd else "utf-16-le"
        return None

    def _unmarked_text(self) -> str:
        try:
            return self.data.decode("utf-8")
        except UnicodeDecodeError:
            # Five bytes mean nothing in this code page. They keep their values, so that names stay distinct.
            text = self.data.decode("latin-1").translate(_WINDOWS_1252)
        self.note("not UTF-8, so it was read as Windows-1252. If names look wrong, name its encoding.")
        return text
