import pytest

from bioavail.store import tables


@pytest.mark.parametrize("text", ["plain", "", 'a "b", c', "two\nlines", "a\rb", "é\u2028"])
def test_parts_with_unlike_columns_are_joined_by_name(text, tmp_path):
    parts = [[{"group": text, "b": 1.5}, {"group": "x", "b": None}], [{"group": text, "a": 2.5, "c": text}]]
    for index, rows in enumerate(parts):
        (tmp_path / f"{index}.csv").write_bytes(tables.csv_text(rows).encode())
    (tmp_path / "all.csv").write_bytes(b"".join(tables.joined([tmp_path / "0.csv", tmp_path / "1.csv"])))
    assert tables.read_rows(tmp_path / "all.csv") == [
        {"group": text, "a": "", "b": "1.5", "c": ""},
        {"group": "x", "a": "", "b": "", "c": ""},
        {"group": text, "a": "2.5", "b": "", "c": text},
    ]
