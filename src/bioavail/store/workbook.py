"""All tables as one workbook, in which text stays text."""

import io
import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from itertools import islice
from pathlib import Path

from bioavail.store import tables

TEXT_COLUMNS = {"experiment", "scenario", "group", "fingerprint", "slug", "sample", "replicate", "compound", "variant"}
PLAIN_NUMBER = re.compile(r"-?(?:0|[1-9]\d*)(?:\.\d+)?(?:e\+\d{1,2}|e-\d+)?")
Parts = Sequence[tuple[Mapping[str, str], Path]]  # CSV files, each with the labels to put before its rows


def _rows(parts: Parts) -> Iterator[list[str]]:
    headers = [[*labels, *next(tables.read_csv(path))] for labels, path in parts]
    columns = tables.merged_columns(headers)
    yield columns
    for (labels, path), header in zip(parts, headers, strict=True):
        rows = tables.read_csv(path)
        next(rows)
        for row in rows:
            cells = dict(zip(header, [*map(tables.cell, labels.values()), *row], strict=True))
            yield [cells.get(name, "") for name in columns]


def _length(path: Path, most: int) -> int:
    """The table's lines after the header, counted only until they are more than `most`."""
    with path.open("rb") as file:
        return sum(1 for _ in islice(file, 1, most + 2))


def workbook_bytes(sheets: Mapping[str, Parts], most_rows: int, simulated: Sequence[str]) -> bytes:
    """An xlsx file with a sheet for each table. A table of over `most_rows` rows is left out."""
    import xlsxwriter

    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})  # the same tables give the same bytes
        bold = book.add_format({"bold": True})
        if simulated:
            about = book.add_worksheet("about")
            about.write_string(0, 0, f"These rest on simulated data: {', '.join(simulated)}."[:32000])
        for name, parts in sheets.items():
            if not parts:
                continue
            sheet = book.add_worksheet(name)
            if sum(_length(path, most_rows) for _, path in parts) > most_rows:
                sheet.write_string(
                    0,
                    0,
                    f"Over {most_rows:,} rows: see the files called {parts[0][1].name}, or raise report.workbook_rows.",
                )
                continue
            rows = _rows(parts)
            header = next(rows)
            sheet.freeze_panes(1, 0)
            for column, text in enumerate(header):
                sheet.set_column(column, column, min(40, max(16, len(text) + 2)))
                sheet.write_string(0, column, tables.uncell(text), bold)
            for number, row in enumerate(rows, 1):
                for column, text in enumerate(row):
                    if header[column] not in TEXT_COLUMNS and PLAIN_NUMBER.fullmatch(text):
                        sheet.write_number(number, column, float(text))
                    elif text:
                        sheet.write_string(number, column, tables.uncell(text)[:32000])
    return file.getvalue()
