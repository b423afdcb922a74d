"""What a layout or an instrument's reader hands on: each result's cell with the cells that belong to it."""

from dataclasses import dataclass
from typing import NamedTuple

from bioavail.labdata.files.sheet import Cell, Sheet, as_text
from bioavail.labdata.headings import Heading
from bioavail.labdata.ledger import Address, CellError, Ledger, Place


class Field(NamedTuple):
    """A cell under its heading. What a title, a heading or the config says has no address."""

    cell: Cell
    heading: Heading
    address: Address | None = None
    from_config: bool = False  # so its decimal mark is a point

    @property
    def text(self) -> str:
        """The cell as a user would type it."""
        return as_text(self.cell)


Fields = dict[str, Field]  # by role, or by the name of a label


def stated(name: str, text: str, is_label: bool = False) -> Field:
    """A field that no cell holds."""
    return Field(text, Heading(name, name, "" if is_label else name), None, True)


def text_of(fields: Fields, *roles: str) -> str:
    """The text of the first of these roles that there is a field for."""
    for role in roles:
        if role in fields:
            return fields[role].text
    return ""


@dataclass(frozen=True, eq=False)
class Origin:
    """What all the records of one table share."""

    sheet: Sheet
    title: str = ""  # over the table
    title_compound: str = ""  # what the title or the sheet's name mentions, though nothing in the file differs in it
    software: str = ""  # of an export
    one_injection: bool = False  # so its standards and blanks are in other files
    dilution_included: bool | None = None  # in the results; None where that is not known
    background_subtracted: bool = False


@dataclass(slots=True)
class Record:
    """One result, still as cells."""

    place: Place
    origin: Origin
    result: Field
    fields: Fields  # from its own row and heading
    context: Fields  # from titles and rows of limits, which give way to the sample sheet
    other_names: tuple[Field, ...] = ()  # by which a sample sheet may know its sample, such as the data file's
    problem: CellError | None = None  # of its row, which counts only if the row is used
    omitted: str = ""  # why it has no value, although its sample was injected
    added_as: str = ""  # internal_standard or surrogate, where its compound is one
    range_used: float | None = None  # its response over the highest standard's, where an export shows that
    is_reference: bool = False  # of a performance reference compound

    def leave_out(self, reason: str, ledger: Ledger) -> None:
        """Enter that it is no observation. Its other cells keep the role that another result gives them."""
        ledger.drop(self.place, self.result.address, reason)
        for field in (*self.fields.values(), *self.context.values(), *self.other_names):
            ledger.leave(field.address, reason)
