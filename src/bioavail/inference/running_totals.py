"""Which outputs are fitted as running totals, where a total can also be written as what is left of it.

In a Tenax series `remaining` is usually 1 minus the sum of the extracts, and carries their accumulated error. It can
also be a residue that was extracted and measured in its own right. The rows often tell which.
"""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from bioavail.labdata.observations import Observation, cumulative_outputs
from bioavail.models.base import Model, Output

COARSEST_ROUNDING = 0.005  # of a share; 0.5 is taken for 0.50


class RunningTotals(NamedTuple):
    """The outputs to fit as increments; and those that may be running totals but cannot be, each with the reason."""

    outputs: tuple[str, ...]
    unclear: dict[str, str]


def running_totals(
    model: Model, rows: Sequence[Observation], configured: list[str] | None, error: str
) -> RunningTotals:
    """Follow the config's `cumulative`; without it, follow the model as far as the rows allow."""
    observed = {row.output for row in rows}
    chosen, unclear = cumulative_outputs(model, configured) & observed, {}
    repeated = {rows[index].output for index in repeated_rows(model, rows)}
    for output in (model.outputs[name] for name in sorted(observed) if model.outputs[name].complement_of):
        if output.name in repeated:  # the same measurements, so they share their error terms
            chosen = chosen | {output.name} if output.complement_of in chosen else chosen - {output.name}
        elif configured is None and output.name in chosen:
            vessels = _by_vessel(rows, output.name)
            beside_total = bool(vessels.keys() & _by_vessel(rows, output.complement_of).keys())
            is_residue = beside_total and all(len({r.time for r in own} - {0}) <= 1 for own in vessels.values())
            if is_residue:
                chosen.remove(output.name)
            elif obstacle := _obstacle(output, list(vessels.values()), beside_total, error):
                chosen.remove(output.name)
                unclear[output.name] = obstacle
    return RunningTotals(tuple(sorted(chosen)), unclear)


def _by_vessel(rows: Sequence[Observation], output: str) -> dict[object, list[Observation]]:
    vessels: dict[object, list[Observation]] = defaultdict(list)
    for row in rows:
        if row.output == output:
            vessels[row.conditions, row.vessel].append(row)
    return vessels


def _obstacle(output: Output, vessels: list[list[Observation]], beside_total: bool, error: str) -> str:
    """Why these series, each in order of time, cannot be read as running totals; empty if they can."""
    if beside_total:
        return f"it is not 1 minus the {output.complement_of} beside it"
    if any(row.censored for own in vessels for row in own):
        return "it has non-detects, which a sum of extracts cannot have"
    if any(earlier.time == later.time for own in vessels for earlier, later in pairwise(own)):
        return "no replicate column says which values come from one vessel"
    series = ([1.0, *(row.value for row in own if row.time)] for own in vessels)
    if error == "lognormal" and any(later >= earlier for values in series for earlier, later in pairwise(values)):
        return "it does not always fall, and `error: lognormal` takes only increments above 0"
    return ""


def repeated_rows(model: Model, rows: Sequence[Observation]) -> list[int]:
    """Indices of the rows that only restate another output's, as 1 minus its values, and so must not count again."""
    repeated: list[int] = []
    for output in (output for output in model.outputs.values() if output.complement_of):
        totals = defaultdict(list)
        for row in rows:
            if row.output == output.complement_of and not row.censored:
                totals[row.conditions, row.time].append(row)
        adds_up = {}
        for index, row in enumerate(rows):
            if row.output == output.name and row.time and not row.censored:
                partners = [
                    total.value
                    for total in totals[row.conditions, row.time]
                    if total.vessel == row.vessel or not (total.vessel and row.vessel)
                ]
                if partners:
                    adds_up[index] = any(_add_up_to_one(row.value, value) for value in partners)
        # By majority, so that one slip of the pen does not make two copies independent.
        if 2 * sum(adds_up.values()) > len(adds_up):
            repeated += adds_up
    return repeated


def _add_up_to_one(*shares: float) -> bool:
    """Within the rounding of their last digits."""
    last_digits = (10.0 ** int(Decimal(f"{share:.9g}").as_tuple().exponent) for share in shares)
    return abs(sum(shares) - 1) <= sum(min(digit / 2, COARSEST_ROUNDING) for digit in last_digits) + 1e-12
