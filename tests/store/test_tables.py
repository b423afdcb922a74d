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


@pytest.mark.parametrize("header", ["abcd", "bcd", "cd", "ad", "ab", "ac", "db"])
@pytest.mark.parametrize("count", [0, 3])
def test_a_part_gets_empty_cells_for_the_columns_that_it_lacks(header, count, tmp_path):
    own = [{name: f"{name}{row}" * row for name in header} for row in range(count)]
    (tmp_path / "0.csv").write_text("a,b,c,d\n")
    (tmp_path / "1.csv").write_text(tables.csv_text(own, list(header)))
    (tmp_path / "all.csv").write_bytes(b"".join(tables.joined([tmp_path / "0.csv", tmp_path / "1.csv"])))
    assert tables.read_rows(tmp_path / "all.csv") == [dict.fromkeys("abcd", "") | row for row in own]


GROUPS = ["a", "ab", "", "=1", 'a "b", c', "a\nb", "a\nc", "b", "a\rb"]


@pytest.mark.parametrize("group", GROUPS)
def test_one_group_is_read_as_from_the_whole_table(group, tmp_path):
    rows = [{"group": name, "two\nlines": note} for name in GROUPS for note in ("plain", '"\na,1', "x\nb,")]
    (path := tmp_path / "all.csv").write_bytes(tables.csv_text(rows).encode())
    header, *everything = tables.read_csv(path)
    own = [row for row in everything if tables.uncell(row[0]) == group]
    assert len(own) == 3
    assert list(tables.read_groups(path, [group])) == [header, *own]
