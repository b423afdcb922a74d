"""What a page cites of the user's files: their hashes, and the row of each observation.

An edit to one group changes these for every other group of the file. So they are kept in the plan, apart from the
page's own content, and go into blanks of its files.
"""

from collections.abc import Mapping
from typing import Any

from bioavail.store.blanks import Blanks

Page = dict[str, Any]
Citations = dict[str, Any]  # `hashes` by file, and the distinct `rows` in order, as runs from a first to a last
TABLES = ("observations", "excluded", "working")


def split_citations(page: Page, hashes: Mapping[str, str | None]) -> tuple[Page, Citations]:
    """The page with each row's rank in place of its number, and its citations. `hashes` are of all the files."""
    numbers = sorted({row["row"] for table in TABLES for row in page.get(table, ()) if row["row"]})
    runs: list[list[int]] = []
    for number in numbers:
        if runs and runs[-1][1] == number - 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    own = {file: hashes[file] for file in page.get("provenance", {}).get("files", ())}
    return _renumbered(page, {number: rank for rank, number in enumerate(numbers, 1)}), {"hashes": own, "rows": runs}


def blanks_of(page_key: str, citations: Citations) -> Blanks:
    """The values for a page's blanks: its hashes, and then its row numbers."""
    rows = (number for first, last in citations["rows"] for number in range(first, last + 1))
    return Blanks(page_key, [*citations["hashes"].values(), *rows])


def with_placeholders(page: Page, citations: Citations, blanks: Blanks) -> Page:
    """A page from `split_citations`, with placeholders for its rows and, under `hashes`, for those of its files."""
    files = citations["hashes"]
    rows = enumerate(map(blanks.placeholder, range(len(files), len(blanks.values))), 1)
    return _renumbered(page, dict(rows)) | {"hashes": {file: blanks.placeholder(i) for i, file in enumerate(files)}}


def _renumbered(page: Page, new: Mapping[int, int]) -> Page:
    """A row of 0 stands for none, and stays."""
    return page | {
        table: [row | {"row": new[row["row"]]} if row["row"] else row for row in page[table]]
        for table in TABLES
        if table in page
    }
