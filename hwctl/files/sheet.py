"""The one reader of CSV, as spreadsheets save it and people type it."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from hwctl.files.csv_text import unguarded
from hwctl.files.headings import Heading, is_unit
from hwctl.files.text import MEGABYTE, read_text
from solver.errors import InputError

MAX_TABLE_BYTES = 128 * MEGABYTE
MAX_ROWS = 1_000_000
_TITLE_LINES = 200
_SEPARATORS = ",;\t| "


@dataclass(frozen=True)
class Sheet:
    """The cells under a header, as text. Each row is as wide as the header; `lines` counts from 1."""

    path: Path
    separator: str
    headings: list[Heading]
    rows: list[list[str]]
    lines: list[int]

    @property
    def names(self) -> list[str]:
        return [heading.name for heading in self.headings]

    def index(self, name: str) -> int:
        """Where the one column of that name is."""
        if (count := self.names.count(name)) != 1:
            raise InputError(f"{self.path}: the column {name} is {'given twice' if count else 'missing'}")
        return self.names.index(name)

    def texts(self, name: str) -> list[str]:
        column = self.index(name)
        return [unguarded(row[column].strip()) for row in self.rows]


def read_sheet(path: Path, names: str, example: str) -> Sheet:
    """The table whose header has the most column names that match the regular expression `names`."""
    return parse_sheet(read_text(path, max_bytes=MAX_TABLE_BYTES), path, names, example)


def parse_sheet(text: str, path: Path, names: str, example: str) -> Sheet:
    """`read_sheet` for text that is already decoded. `example` is a header to show in messages."""
    if text.count("\n") > MAX_ROWS + _TITLE_LINES:
        raise InputError(f"{path}: over the limit of {MAX_ROWS} rows: split the file")
    lines = text.split("\n")
    start, separator, header = _find_header(lines, names)
    if not header:
        raise InputError(f"{path}: found no header: put a line like {example} above the numbers")
    while not header[-1].strip():
        header.pop()
    headings = [Heading.parse(cell) for cell in header]
    sheet = Sheet(path, separator, headings, [], [])
    for line, cells in _records(lines[start:], separator, path, start):
        if line == start + 1 or _is_aside(cells, header):
            continue
        if "".join(cells[len(header) :]).strip():
            hint = ". Decimal commas need semicolons between the columns" if separator == "," else ""
            raise InputError(f"{path}, line {line}: {len(cells)} cells under {len(header)} headings{hint}")
        cells = cells[: len(header)] + [""] * (len(header) - len(cells))
        if not sheet.rows and _is_row_of_units(cells):
            headings[:] = map(_with_unit, headings, cells)
        else:
            sheet.rows.append(cells)
            sheet.lines.append(line)
    if not sheet.rows:
        raise InputError(f"{path}: there are no rows under the header")
    return sheet


def _find_header(lines: list[str], names: str) -> tuple[int, str, list[str]]:
    """The header's line, separator and cells. Of equal candidates, the last above the numbers wins."""
    best, found = 0, (0, ",", list[str]())
    for number, line in enumerate(lines[:_TITLE_LINES]):
        if best and re.match(r"[\s\",;|]*[-+]?[.,]?\d[\d.,eE+-]*\"?\s*(?:[,;\t|]|\s[-+\d]|$)", line):
            break
        on_this_line = 0
        for separator in _SEPARATORS:
            try:
                cells = next(_split([line[:100_000]], separator), [])
            except csv.Error:
                continue
            score = sum(bool(re.fullmatch(names, Heading.parse(cell[:80]).name)) for cell in cells)
            if score > on_this_line and (
                score > best or (score == best and cells != found[2] and _near(lines, found[0], number))
            ):
                best, on_this_line, found = score, score, (number, separator, cells)
    return found


def _near(lines: list[str], first: int, second: int) -> bool:
    """Whether no line between two candidates could be data, so that the first is only a title."""
    return not any(re.search(r"[,;\t|]\s*\"?[-+.]?\d", line) for line in lines[first + 1 : second + 1])


def _split(lines: Sequence[str], separator: str) -> Iterator[list[str]]:
    if separator == " ":  # "v1 (mV)" is one heading
        lines = [
            re.sub(r"\s+(?=[(\[])", "", " ".join(line.split())).removeprefix("# " * (n == 0))
            for n, line in enumerate(lines)
        ]
    return csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ")


def _records(lines: list[str], separator: str, path: Path, skipped: int) -> Iterator[tuple[int, list[str]]]:
    """Each record with the line on which it starts. A quoted cell may run over several lines."""
    reader = _split([*lines, "end"], separator)
    line = 1
    try:
        for cells in reader:
            last: int = reader.line_num  # type: ignore[attr-defined]
            if last > len(lines):
                break
            yield skipped + line, cells
            line = last + 1
    except csv.Error:
        pass
    if line <= len(lines):
        raise InputError(
            f"{path}, line {skipped + line}: a quotation mark is not closed, or a cell is too long"
        )


def _is_aside(cells: list[str], header: list[str]) -> bool:
    """An empty row, a rule, a comment, or the header again. A cell such as #N/A is no comment."""
    if cells == header or not "".join(cells).strip(" \t\xa0"):
        return True
    if cells[0].startswith("#"):
        return cells[0][1:2] in ("", " ") or (len(cells) == 1 and len(header) > 1)
    return cells[0][:3] in ("", "---", "===") and bool(re.fullmatch(r"[\s:]*[-=]{3}[-=:\s]*", "".join(cells)))


def _is_row_of_units(cells: list[str]) -> bool:
    return any(map(is_unit, cells)) and not any(re.search(r"\d", cell) for cell in cells)


def _with_unit(heading: Heading, cell: str) -> Heading:
    unit = cell.strip("()[]- \t")
    return (
        replace(heading, text=f"{heading.text} ({unit})", units=(*heading.units, unit)) if unit else heading
    )
