"""Reads CSV, TSV, xlsx and JSON into one shape: rows of cells under a header, each with its place in the file."""

import csv
import datetime
import io
import json
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

from beeplug.core.errors import InputError
from beeplug.problems.formats.text import Source
from beeplug.problems.quantities import MAX_OPERATIONS

DELIMITERS = (",", ";", "\t", "|")
MAX_COLUMNS = 1000
_MAX_UNPACKED_BYTES = 2**30
# A header is looked for in this many leading rows that are not blank.
_HEADER_ROWS = 50


class Row(NamedTuple):
    number: int
    cells: list[Any]


class Unreadable(NamedTuple):
    """A cell that holds something other than text or a number, such as a date."""

    what: str


@dataclass(frozen=True)
class Grid:
    """`preamble` holds the rows above the header. JSON's "rows" are its records."""

    header: Row
    rows: list[Row]
    preamble: list[Row]
    row_word: str = "row"
    delimiter: str | None = None


# How many of a row's cells are headers that the caller knows.
HeaderScore = Callable[[list[Any]], int]


def is_workbook(source: Source) -> bool:
    if source.data.startswith(b"\xd0\xcf\x11\xe0"):
        raise source.error("this is an old Excel file (.xls) or a protected one. Save it as .xlsx or CSV.")
    return source.data.startswith(b"PK\x03\x04")


def is_json(text: str) -> bool:
    return bool(re.match(r'\s*(\{\s*["}]|\[\s*[\[{\]\d])', text))


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def _with_header(source: Source, rows: Iterator[Row], score: HeaderScore, delimiter: str | None = None) -> Grid | None:
    """Split at the first of the leading rows that has the most known headers."""
    filled = (row for row in rows if not all(map(is_blank, row.cells)))
    leading = [row for _, row in zip(range(_HEADER_ROWS), filled, strict=False)]
    scores = [score(row.cells) for row in leading]
    if not any(scores):
        return None
    at = scores.index(max(scores))
    body = leading[at + 1 :]
    for row in filled:
        body.append(row)
        if len(body) > MAX_OPERATIONS:
            raise source.error(f"there are too many rows: the limit is {MAX_OPERATIONS:,}.")
    return Grid(leading[at], body, leading[:at], delimiter=delimiter)


def delimited_grid(source: Source, text: str, score: HeaderScore) -> Grid | None:
    """The delimiter is the one under which the most headers are known."""

    def rows(part: str, delimiter: str, strict: bool) -> Iterator[Row]:
        reader = csv.reader(io.StringIO(part), delimiter=delimiter, skipinitialspace=delimiter != "\t", strict=False)
        try:
            for number, cells in enumerate(reader, 1):
                if strict and any(cell.count("\n") and cell.count(delimiter) > 1 for cell in cells) and _unclosed(part):
                    raise source.error("a quotation mark is never closed.", f"row {number}")
                yield Row(number, cells)
        except csv.Error as error:
            if strict:
                raise source.error(f"this is not valid CSV: {error}.", f"line {reader.line_num}") from None

    def known_headers(delimiter: str) -> int:
        grid = _with_header(source, rows(text[:50_000], delimiter, strict=False), score)
        return score(grid.header.cells) if grid else 0

    delimiter = max(DELIMITERS, key=known_headers)
    return _with_header(source, rows(text, delimiter, strict=True), score, delimiter)


def _unclosed(text: str) -> bool:
    return text.count('"') % 2 == 1


def workbook_grid(source: Source, score: HeaderScore, sheet: int | str | None) -> Grid | None:
    """The sheet asked for, by name or from 1; else the only one with known headers."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > _MAX_UNPACKED_BYTES:
            raise source.error(f"the workbook is too large: the limit is {_MAX_UNPACKED_BYTES // 2**20} MB unpacked.")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            sheets = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True).worksheets
            if sheet is not None:
                wanted = str(sheet).strip().lower()
                named = [one for one in sheets if one.title.lower() == wanted]
                chosen = named or [one for number, one in enumerate(sheets, 1) if str(number) == wanted]
                if not chosen:
                    raise source.error(f"it has no sheet {sheet!r}, only {', '.join(one.title for one in sheets)}.")
                sheets = chosen
            grids = {one.title: grid for one in sheets if (grid := _with_header(source, _sheet_rows(one), score))}
    except InputError:
        raise
    except Exception as error:  # openpyxl raises many kinds on a damaged file
        raise source.error(f"this is not a readable .xlsx workbook ({error}).") from error
    tables = [title for title, grid in grids.items() if score(grid.header.cells) > 1] or list(grids)[:1]
    if len(tables) > 1:
        raise source.error(f"several sheets hold such a table ({', '.join(tables)}): choose one with instance.")
    if tables and len(sheets) > 1:
        others = ", ".join(repr(one.title) for one in sheets if one.title != tables[0])
        source.note(f"read the sheet {tables[0]!r}, and ignored {others}.")
    return grids[tables[0]] if tables else None


def _sheet_rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs store a wrong size, which would drop rows
    for number, cells in enumerate(sheet.iter_rows(), 1):
        yield Row(number, [_cell_value(cell) for cell in cells[:MAX_COLUMNS]])


def _cell_value(cell: Any) -> Any:
    value = cell.value
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return Unreadable(f"a calendar date or a time of day ({value})")
    if cell.data_type == "e":
        return Unreadable(f"a formula error ({value})")
    if isinstance(value, int) and re.fullmatch(r"00+", cell.number_format or ""):
        return f"{value:0{len(cell.number_format)}}"  # an order number shown as 007
    return value


def parse_json(source: Source, text: str) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            if key in found:
                raise source.error(f"the key {key!r} appears twice in one object.")
            found[key] = value
        return found

    try:
        return json.loads(text, parse_float=Decimal, object_pairs_hook=without_repeats)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise source.error(
            f"this is not valid JSON: {error.msg}.", f"line {error.lineno}, column {error.colno}"
        ) from None
    except (RecursionError, ValueError, ArithmeticError):
        raise source.error("this JSON is nested too deeply, or holds a number that is too long.") from None


def json_grid(source: Source, document: Any, score: HeaderScore) -> tuple[Grid | None, list[str]]:
    """From a list of records, an object that holds one, or an object of columns. Also the keys left unread."""
    unread: list[str] = []
    if isinstance(document, dict):
        lists = {key: value for key, value in document.items() if isinstance(value, list)}
        tables = [key for key, value in lists.items() if value and isinstance(value[0], dict)]
        if len(tables) > 1:
            raise source.error(f"several keys hold a list of records ({', '.join(tables)}): keep one.")
        unread = [key for key in document if key not in (tables or lists)]
        if not tables and len({len(column) for column in lists.values()}) > 1:
            raise source.error(
                f"the columns differ in length: {', '.join(f'{key} has {len(value)}' for key, value in lists.items())}."
            )
        document = (
            lists[tables[0]]
            if tables
            else [dict(zip(lists, cells, strict=True)) for cells in zip(*lists.values(), strict=True)]
        )
    if not isinstance(document, list):
        return None, unread
    if document and all(isinstance(item, list) for item in document):
        return _with_header(source, (Row(number, cells) for number, cells in enumerate(document, 1)), score), unread
    records = [
        (number, flat) for number, record in enumerate(document, 1) for flat in _flattened(source, record, number)
    ]
    keys = list(dict.fromkeys(key for _, record in records for key in record))
    if len(keys) > MAX_COLUMNS:
        raise source.error(f"there are too many different keys: the limit is {MAX_COLUMNS:,}.")
    rows = [Row(number, [record.get(key) for key in keys]) for number, record in records]
    return (Grid(Row(0, keys), rows, [], "record") if score(keys) else None), unread


def _flattened(source: Source, record: Any, number: int) -> list[dict[str, Any]]:
    """A job that holds a list of its operations gives a record for each."""
    if not isinstance(record, dict):
        raise source.error("each record must be an object with named fields.", f"record {number}")
    for key, value in record.items():
        if key.lower() in ("operations", "route", "steps") and isinstance(value, list):
            if not value or not all(isinstance(step, dict) for step in value):
                raise source.error(f"{key} must list at least one operation, each an object.", f"record {number}")
            job = {name: field for name, field in record.items() if name != key}
            return [job | step for step in value]
    return [record]
