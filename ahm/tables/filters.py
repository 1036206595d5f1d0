"""`--where`: the rows that a user asks for."""

import operator
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import date
from itertools import pairwise
from typing import Any

from ahm.errors import InputError, suggestion
from ahm.tables.cells import CellError, as_text, check_calculated, is_missing, placed_at
from ahm.tables.dates import as_date, as_year, date_order, years_in_full
from ahm.tables.headers import Header, key
from ahm.tables.numbers import NumberColumn, bare_numbers, decimal_mark, readings
from ahm.tables.options import ReadOptions, option
from ahm.tables.sheets import Cell
from ahm.wording import few

_Meanings = set[str | float]

_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_COMPARISON = re.compile(r"(.+?) *(!=|<=|>=|<|>|)", re.DOTALL)
_STRAY_OPERATOR = re.compile(r"[!<>=~^*+|&:$?\u2260\u2264\u2265-]$")
_COMPARISONS = "The comparisons are =, !=, <, <=, > and >=."


def split_filter(text: str) -> tuple[str, str]:
    """`year>=2016` as the key and value of `ReadOptions.where`: "year>=" and "2016"."""
    for sign, plain in (("\u2260", "!="), ("<>", "!="), ("==", "=")):
        text = text.replace(sign, plain, 1)
    if "=" not in text:
        text = text.replace("\u2264", "<=").replace("\u2265", ">=")
    # An equals sign comes first, so that a header or a label such as <1 can hold the others.
    found = re.fullmatch(r"(.*?)([!<>]?=)(.*)", text) or re.fullmatch(r"(.*?)([<>])(.*)", text)
    if not found or not found[1].strip():
        fix = f'Write it as region=north or "year>=2016", in quotes. {_COMPARISONS}'
        raise InputError(f"cannot read '{text}'", "--where", fix)
    return found[1].strip() + found[2] * (found[2] != "="), found[3].strip()


def filter_column(header: Header, asked: str) -> tuple[int, str]:
    """The column and the comparison of a key of `where`."""
    found = _COMPARISON.fullmatch(asked)
    name, sign = found.groups() if found and asked not in header.names else (asked, "")
    if name not in header.names and _STRAY_OPERATOR.search(name):
        raise InputError(f"cannot tell what '{asked}' compares", "--where", _COMPARISONS)
    if not (columns := header.given(name)):
        raise header.lacks(name, "Filter by a header or a column's letter. ")
    if len(columns) > 1:
        fix = f"Name one by its letter: {' or '.join(map(header.letter, columns))}."
        raise InputError(f"--where could mean several columns by '{name}'", header.sheet.place, fix)
    return columns[0], sign or "="


def filtered(header: Header, rows: list[int], options: ReadOptions) -> tuple[list[int], list[str]]:
    """The rows that pass every filter, and what a user should know of those that do not."""
    kept, notices = rows, []
    asked = [(*filter_column(header, name), values) for name, values in options.where.items()]
    # Labels first: a number that cannot be read does not matter in a row that is not wanted.
    for column, sign, values in sorted(asked, key=lambda each: each[1] in _ORDERS):
        cells = {row: header.sheet.shown(row, column) for row in rows}
        name = header.names[column] or header.letter(column)
        for row in kept:
            with placed_at(header.sheet.cell_place(row, column)):
                check_calculated(cells[row])
        if sign in _ORDERS:
            cells = {row: cells[row] for row in kept}
            passing = _in_order(header, column, cells, sign, values, options)
        else:
            texts = {row: as_text(cell) for row, cell in cells.items()}
            numbers = _numbers(cells.values(), header, options)
            meanings = {texts[row]: _meanings(cell, numbers) for row, cell in cells.items()}
            labels = {
                label for v in values for label in _labels(header, name, meanings, v, options)
            }
            written = [text for text in texts.values() if text]
            if sign == "=" or len(set(written)) == len(written):
                _check_labels(header, column, texts, labels)
            passing = {row for row in kept if (texts[row] in labels) == (sign == "=")}
            notices += [
                f"--where took '{text}' under {name} for another label."
                for text in _look_alikes(labels, meanings)
            ]
        blank = [str(row + 1) for row in kept if is_missing(cells[row])]
        if blank and not (sign in ("=", "!=") and any(map(is_missing, values))):
            fate = "kept" if sign == "!=" else "left out"
            notices.append(f"Rows with no {name}, which --where {fate}: {few(blank)}.")
        if not (kept := [row for row in kept if row in passing]):
            cause = f"no row is left by --where {name} {sign} {', '.join(values)}"
            raise InputError(cause, header.sheet.place, "Ask for more rows.")
    return kept, notices


def _labels(
    header: Header, name: str, meanings: Mapping[str, _Meanings], value: str, options: ReadOptions
) -> list[str]:
    """The labels that a value means: those that are spelt like it, or else the one that is near."""
    present = list(meanings)
    if same := [text for text in present if _spelling(text) == _spelling(value)]:
        return same
    meant = _meanings(value, _typed(value, options))
    near = [text for text in present if meanings[text] & meant]
    if len(set(map(_spelling, near))) == 1:
        return near
    fix = suggestion(value, near or present)
    raise InputError(
        f"no row has {name} = {value}, which --where asks for", header.sheet.place, fix
    )


def _spelling(text: str) -> str:
    """1.1 and 1.10 may be two hunting units, but 2 and 2.0 are one."""
    text = re.sub(r"(?<=[^\W\d])[ _-](?=[^\W\d])", " ", as_text(text).casefold())
    text = re.sub(r"^([\d-]{10}) 00:00:00$", r"\1", text)
    return re.sub(r"^0*(\d+)(?:[.,]00?)?$", r"\1", text)


def _meanings(cell: Cell, numbers: NumberColumn) -> _Meanings:
    """A number, or both numbers where its decimal mark is in doubt, or else the bare letters."""
    if is_missing(cell):
        return {""}
    try:
        return {float(f"{numbers.share(cell):.15g}")}  # 0.7% is not quite 0.007 in binary
    except CellError:
        return {*readings(cell).values()} or {key(as_text(cell)) or as_text(cell)}


def _look_alikes(labels: set[str], meanings: Mapping[str, _Meanings]) -> list[str]:
    """The other labels that a user may have meant too, as 1.10 beside 1.1."""
    meant = {meaning for label in labels for meaning in meanings[label] if meaning != ""}
    keys = set(map(key, labels))
    return sorted(t for t in meanings.keys() - labels if key(t) in keys or meanings[t] & meant)


def _numbers(cells: Iterable[Cell], header: Header, options: ReadOptions) -> NumberColumn:
    """How to read the numbers of a filter's column."""
    parts = [part for cell in cells for part in bare_numbers(cell)]
    return NumberColumn(parts, options.decimal, decimal_mark(parts), header.sheet.separator)


def _typed(value: str, options: ReadOptions) -> NumberColumn:
    """How to read a filter's own number. The file's mark matters only where either would do."""
    is_plain = decimal_mark(bare_numbers(value))
    return NumberColumn([], None if is_plain else options.decimal, None, "")


def _check_labels(header: Header, column: int, texts: Mapping[int, str], labels: set[str]) -> None:
    """A label that is written once, above its rows, would stand for the first of them only."""
    every = list(texts.values())
    for row, below in pairwise(texts):
        label = texts[row]
        is_heading = texts[next(iter(texts))] and label in labels and not texts[below]
        if is_heading and label and every.count(label) == 1:
            cause = f"this cell is empty, so its row may or may not belong to '{label}'"
            place = header.sheet.cell_place(below, column)
            raise InputError(cause, place, "Give every row its label.")


def _in_order(
    header: Header,
    column: int,
    cells: Mapping[int, Cell],
    sign: str,
    values: Sequence[str],
    options: ReadOptions,
) -> set[int]:
    if len(values) != 1:
        cause = f"{header.choice(column)}{sign} has {len(values)} values"
        raise InputError(cause, "--where", "Give it one.")
    filled = {row: cell for row, cell in cells.items() if not is_missing(cell)}
    limit, read = _scale(values[0], list(filled.values()), header, column, options)
    passing = set()
    for row, cell in filled.items():
        with placed_at(header.sheet.cell_place(row, column)):
            if _ORDERS[sign](read(cell), limit):
                passing.add(row)
    return passing


def _scale(
    value: str, cells: list[Cell], header: Header, column: int, options: ReadOptions
) -> tuple[Any, Callable[[Cell], Any]]:
    """A limit as a number, a date or a year, and how to read the cells as the same."""
    order = date_order(cells)
    is_year = re.fullmatch(r"(1[89]|2[01])\d\d([-/]\d\d|[-/]\d{4})?", value)
    in_full = years_in_full(cells, header.names[column]) if is_year else {}
    is_named = re.search(r"(?i)year|date|season|winter|yr", header.names[column])
    with suppress(CellError):
        if is_year and (is_named or not all(map(_is_number, cells))):
            limit = as_year(value, options.season_year)
            return limit, lambda cell: as_year(in_full.get(cell, cell), options.season_year)
    with suppress(CellError):
        if not _is_number(value):
            return as_date(value, order), lambda cell: as_date(cell, order)
    try:
        return _typed(value, options).share(value), _numbers(cells, header, options).share
    except CellError as error:
        fix = f"Compare with a number or a date, as in {option('where', 'year>', '2016')}."
        raise InputError(error.cause, "--where", fix) from None


def _is_number(cell: Cell) -> bool:
    first, *others = bare_numbers(cell)
    return not isinstance(cell, date) and not others and bool(readings(first))
