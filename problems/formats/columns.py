"""Finds a table's columns by their headers, and reads their cells as names and exact numbers."""

import re
import unicodedata
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from beeplug.core.errors import InputError, unknown
from beeplug.core.files import undefused
from beeplug.problems.formats import grids, numerals
from beeplug.problems.formats.grids import Grid, Row, Unreadable, is_blank
from beeplug.problems.formats.text import Source

# By delimiter, the decimal mark that it makes all but certain. None stands for workbooks and JSON.
_LIKELY_MARKS = {",": ".", ";": ",", None: "."}
_UNIT = re.compile(r"[(\[]([^)\]]*)[)\]]")


def _key(header: Any) -> str:
    """A header without its case, punctuation, or a unit in brackets."""
    return "".join(char for char in _UNIT.sub("", str(header)).casefold() if char.isalnum())


def loosely(name: str) -> str:
    """A name without what people vary by accident: case, spacing, Unicode form and a final full stop."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")


class Vocabulary:
    """The headers that each field may have. A synonym after "|" counts only if no surer one is there."""

    def __init__(self, synonyms: Mapping[str, str], columns: Mapping[str, str] | None = None) -> None:
        self.fields = list(synonyms)
        self._meanings = {
            _key(word): (field, rank + 1)
            for field, words in synonyms.items()
            for rank, group in enumerate(f"{field} {words}".split("|"))
            for word in group.split()
        }
        self.mapped = dict(self._pair(*pair) for pair in (columns or {}).items())

    def _pair(self, field: str, header: str) -> tuple[str, str]:
        if field not in self.fields and header in self.fields:
            field, header = header, field
        if field not in self.fields:
            raise InputError(unknown("field", field, self.fields))
        return field, " ".join(str(header).split())

    def meaning(self, header: Any) -> tuple[str, int] | None:
        """The field, and how sure that is: lower is surer."""
        for field, wanted in self.mapped.items():
            if " ".join(str(header).split()).casefold() == wanted.casefold():
                return field, 0
        return None if is_blank(header) else self._meanings.get(_key(header))

    def score(self, cells: list[Any]) -> int:
        return len({meaning[0] for cell in cells[: grids.MAX_COLUMNS] if (meaning := self.meaning(cell))})


class Table:
    """A grid whose columns are known by field. `decimal_mark` settles numbers such as 1,250."""

    def __init__(self, source: Source, grid: Grid, vocabulary: Vocabulary, decimal_mark: str | None = None) -> None:
        self.source, self._grid = source, grid
        self.rows = [row for row in grid.rows if not self._repeats_header(row)]
        self._columns: dict[str, int] = {}
        self._read: set[int] = set()
        meanings = [
            (meaning, column) for column, cell in enumerate(grid.header.cells) if (meaning := vocabulary.meaning(cell))
        ]
        sureness: dict[str, int] = {}
        for (field, rank), column in sorted(meanings):
            if sureness.setdefault(field, rank) == rank and self._columns.setdefault(field, column) != column:
                both = f"{self.header(field)!r} and {self._title(column)!r}"
                raise source.error(
                    f"both {both} could be the {field} column. Rename one, or choose with --column {field}=HEADER."
                )
        for field, header in vocabulary.mapped.items():
            if sureness.get(field) != 0:
                raise source.error(f"there is no column {header!r} to use as {field}. {self._headers()}")
        self._check_widths()
        amounts = (
            cell for field in self._columns.keys() - {"job", "machine", "operation"} for cell in self.filled(field)
        )
        self._mark = decimal_mark or numerals.evident_mark(amounts)
        self.likely_mark = _LIKELY_MARKS.get(grid.delimiter)

    def _repeats_header(self, row: Row) -> bool:
        return row.cells == self._grid.header.cells

    def _title(self, column: int) -> str:
        cells = self._grid.header.cells
        return (
            f"{column + 1}" if column >= len(cells) or is_blank(cells[column]) else " ".join(str(cells[column]).split())
        )

    def _headers(self) -> str:
        titles = (str(cell).strip() for cell in self._grid.header.cells if not is_blank(cell))
        return f"The headers are: {', '.join(titles)}."

    def _check_widths(self) -> None:
        """In delimited text, a cell beyond the header means that the others may have shifted."""
        cells = self._grid.header.cells
        width = max(column for column, cell in enumerate(cells) if not is_blank(cell)) + 1
        for row in self.rows if self._grid.delimiter else ():
            if len(row.cells) > len(cells) and not all(map(is_blank, row.cells[width:])):
                hint = " A decimal comma, or a comma in a name, needs quotes." if self._grid.delimiter == "," else ""
                raise self.error(f"it has {len(row.cells)} cells, and the header has {len(cells)}.{hint}", row)

    def __contains__(self, field: str) -> bool:
        return field in self._columns

    def header(self, field: str) -> str:
        return self._title(self._columns[field])

    def words(self, field: str) -> list[str]:
        return re.findall(r"[^\W_]+", self.header(field).lower())

    def require(self, *fields: str, advice: str = "Name one with --column {}=HEADER.") -> None:
        for field in fields:
            if field not in self:
                raise self.source.error(f"there is no {field} column. {self._headers()} {advice.format(field)}")
        if not self.rows:
            raise self.source.error("there are no rows under the header.")

    def place(self, row: Row) -> str:
        return f"{self._grid.row_word} {row.number}"

    def error(self, message: str, row: Row, field: str | None = None) -> InputError:
        return self.source.error(message, self.place(row) + (f", column {self.header(field)!r}" if field else ""))

    def _cells(self, field: str, blanks: bool = False) -> list[tuple[Row, Any]]:
        column = self._columns[field]
        self._read.add(column)
        cells = [(row, row.cells[column] if column < len(row.cells) else None) for row in self.rows]
        for row, cell in () if blanks else cells:
            if is_blank(cell):
                hint = " So is part of a merged cell, or a formula that was never calculated."
                raise self.error(f"the cell is empty.{hint if grids.is_workbook(self.source) else ''}", row, field)
        return cells

    def names(self, field: str) -> list[str]:
        names = []
        for row, cell in self._cells(field):
            if isinstance(cell, Unreadable | list | dict):
                raise self.error(
                    f"this is {getattr(cell, 'what', 'a list or an object')}, not a name. Format it as text.",
                    row,
                    field,
                )
            text = str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip()
            names.append(undefused(text) if self._grid.delimiter else text)
        return names

    def repeated_names(self, field: str) -> list[str]:
        """Names that are meant to recur. Each takes its first spelling, with a note where that differs."""
        first: dict[str, str] = {}
        names = self.names(field)
        unified = [first.setdefault(loosely(name), name) for name in names]
        for name, kept in dict(zip(names, unified, strict=True)).items():
            if name != kept:
                self.source.note(
                    f"took the {field} {name!r} in {self.place(self.rows[names.index(name)])} to be {kept!r}."
                )
        return unified

    def numbers(self, field: str, signed: bool = False) -> list[Decimal]:
        return [self._number(row, field, cell, signed) for row, cell in self._cells(field)]

    def optional_numbers(self, field: str) -> list[Decimal | None]:
        """None where the cell is blank, or there is no such column."""
        cells = self._cells(field, blanks=True) if field in self else [(row, None) for row in self.rows]
        return [None if is_blank(cell) else self._number(row, field, cell, True) for row, cell in cells]

    def _number(self, row: Row, field: str, cell: Any, signed: bool) -> Decimal:
        try:
            number = numerals.read_number(cell, self._mark, self.likely_mark)
        except InputError as error:
            raise self.error(str(error), row, field) from None
        if number < 0 and not signed:
            advice = " For a job that is already overdue, 0 gives the same order." if field == "due" else ""
            raise self.error(f"{cell} is negative.{advice}", row, field)
        return number

    def numbers_if_all_are(self, field: str) -> list[Decimal]:
        """The column's numbers, or none if it holds anything else; it then counts as unread."""
        try:
            return self.numbers(field)
        except InputError:
            self._read.discard(self._columns[field])
            return []

    def filled(self, field: str) -> list[Any]:
        """The cells that are not blank, if there is such a column."""
        column = self._columns.get(field, grids.MAX_COLUMNS)
        return [row.cells[column] for row in self.rows if column < len(row.cells) and not is_blank(row.cells[column])]

    def note_the_unread(self) -> None:
        width = max(len(row.cells) for row in (self._grid.header, *self.rows))
        unread = [
            self._title(column)
            for column in range(width)
            if column not in self._read
            and any(
                column < len(row.cells) and not is_blank(row.cells[column]) for row in (self._grid.header, *self.rows)
            )
        ]
        if unread:
            self.source.note(
                f"ignored the column{'s' * (len(unread) > 1)} {', '.join(map(repr, unread))}: not part of this model."
            )
        for row in self._grid.preamble:
            if any(numerals.PLAIN.fullmatch(numerals.bare(cell)) for cell in row.cells):
                self.source.note(f"ignored {self.place(row)}, which holds numbers but lies above the header.")


def find_table(
    source: Source,
    text: str | None,
    vocabulary: Vocabulary,
    sheet: int | str | None = None,
    decimal_mark: str | None = None,
) -> tuple[Table | None, list[str]]:
    """The table in a file, if any header is known, and any JSON keys beside it. `text` is None for a workbook."""
    if decimal_mark not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ',', not {decimal_mark!r}.")
    unread: list[str] = []
    if text is None:
        grid = grids.workbook_grid(source, vocabulary.score, sheet)
    elif grids.is_json(text):
        grid, unread = grids.json_grid(source, grids.parse_json(source, text), vocabulary.score)
    else:
        grid = grids.delimited_grid(source, text, vocabulary.score)
    return (Table(source, grid, vocabulary, decimal_mark) if grid else None), unread
