"""Mistakes that a user can mend."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

MOST_PROBLEMS_SHOWN = 40


class InputError(ValueError):
    """Mistakes in a user's files or config. Each message in `problems` names the place and the mend."""

    def __init__(self, *problems: str) -> None:
        self.problems = list(dict.fromkeys(problems))
        shown = self.problems[:MOST_PROBLEMS_SHOWN]
        if more := len(self.problems) - len(shown):
            shown.append(f"... and {more} more")
        super().__init__("\n".join(shown))


class InputErrorCollector:
    """Collects the messages of several InputErrors, so that the user sees them all at once."""

    def __init__(self) -> None:
        self.found: list[str] = []

    def add(self, problem: str) -> None:
        """Collect one message."""
        self.found.append(problem)

    @contextmanager
    def at(self, place: str = "") -> Iterator[None]:
        """Catch an InputError in the block, and collect its messages with `place` in front of each."""
        try:
            yield
        except InputError as error:
            self.found += _placed(place, error)

    def raise_any(self) -> None:
        """Raise one InputError with all the messages, if there are any."""
        if self.found:
            raise InputError(*self.found)


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put the place in front of each problem raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(*_placed(place, error)) from None


def _placed(place: str, error: InputError) -> list[str]:
    return [f"{place}: {problem}" if place else problem for problem in error.problems]


def suggest(name: object, known: Iterable[str]) -> str:
    """The mend for an unknown name: the nearest known one, or the list."""
    import difflib

    names = sorted(known)
    by_folded = {candidate.casefold(): candidate for candidate in names}
    if close := difflib.get_close_matches(str(name).casefold(), by_folded, n=1):
        return f"Did you mean '{by_folded[close[0]]}'?"
    if not names:
        return "There is none to choose from."
    return f"Choose from: {', '.join(names[:40])}{', ...' * (len(names) > 40)}."
