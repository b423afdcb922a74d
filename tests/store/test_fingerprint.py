"""What counts as a change to the numerical code."""

from itertools import combinations

from bioavail.store.fingerprint import without_comments


def test_comments_docstrings_and_layout_are_no_change():
    plain = b"def f(x):\n    return g(x, 'a')\n"
    worded = (
        b'"""A module."""\n\ndef f(x):  # why\n    """Says what."""\n    return g(\n        x,\n        "a",\n    )\n'
    )
    assert without_comments(plain) == without_comments(worded)


def test_any_other_edit_is_one():
    sources = [
        *("y = 1", "y = 1.0", "y = True", "y = '1'", "y = -1", "z = 1", "y += 1", "y = ()", "y = None"),
        *("y = a - b", "y = b - a", "y = a + b", "y = 'a'", "y = a"),
        *("f(g(a), b)", "f(g(a, b))", "f([a], [])", "f([], [a])", "f(a=b)"),
        *("if a:\n f()\n g()", "if a:\n f()\ng()", "if a:\n f()\nelse:\n g()"),
    ]
    for first, second in combinations(sources, 2):
        assert without_comments(first.encode()) != without_comments(second.encode()), (first, second)
