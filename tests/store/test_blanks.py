"""Filling a file's blanks again gives what filling them first would have."""

from hypothesis import given, settings
from hypothesis import strategies as st

from bioavail.store.blanks import Blanks

DIGEST = "00c0ffee" * 3
VALUES = st.lists(st.integers(0, 10**6) | st.text(), min_size=3, max_size=3)


@settings(derandomize=True, max_examples=200)
@given(st.lists(st.text("1 é€\n,<") | st.integers(0, 2)), VALUES, VALUES)
def test_any_text_is_filled_and_refilled_as_if_written_with_its_values(parts, first, second):
    def written(values):
        return "".join(part if isinstance(part, str) else str(values[part]) for part in parts)

    before, after = Blanks(DIGEST, first), Blanks(DIGEST, second)
    content, layout = before.fill(written([before.placeholder(index) for index in range(3)]))
    assert content.decode() == written(first)
    assert after.refill(content, layout, before).decode() == written(second)


def test_another_files_placeholder_is_text_like_any_other():
    text = f"row {Blanks('ab' * 12, [5]).placeholder(0)}"
    assert Blanks(DIGEST, [7]).fill(text)[0].decode() == text
