"""Files with blanks: values that can be changed later without writing the rest anew.

A file's text is first made with a placeholder for each value. Where the placeholders stood is kept as its layout.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

INDEX_DIGITS = 7


class Layout(NamedTuple):
    """Where a file's blanks are: the bytes between each and the one before, and the index of its value."""

    gaps: list[int]
    indices: list[int]


class Blanks:
    """The values for the blanks of some files.

    `digest` is a hash in hexadecimal of all else that the files are made from, so that none of that can hold a
    placeholder. A placeholder is a whole number, and has to be written out in full.
    """

    def __init__(self, digest: str, values: Sequence[object]) -> None:
        self.prefix = f"1{int(digest[:16], 16):020}"
        self.values = [str(value).encode() for value in values]

    def placeholder(self, index: int) -> int:
        """What stands for the value of this index."""
        return int(f"{self.prefix}{index:0{INDEX_DIGITS}}")

    def fill(self, text: str) -> tuple[bytes, Layout]:
        """The text with the values in place of their placeholders, and its layout."""
        pieces = re.split(rf"{self.prefix}(\d{{{INDEX_DIGITS}}})".encode(), text.encode())
        layout = Layout([len(piece) for piece in pieces[:-1:2]], [int(index) for index in pieces[1::2]])
        pieces[1::2] = [self.values[index] for index in layout.indices]
        return b"".join(pieces), layout

    def refill(self, content: bytes, layout: Layout, earlier: "Blanks") -> bytes:
        """Content that was filled from `earlier`, as if it had been filled from these values."""
        pieces, start = [], 0
        for gap, index in zip(*layout, strict=True):
            pieces += [content[start : start + gap], self.values[index]]
            start += gap + len(earlier.values[index])
        return b"".join([*pieces, content[start:]])
