"""Ranks variants of a model on the same observations."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from bioavail.diagnostics import fixed_observations
from bioavail.diagnostics.diagnosis import Diagnosis, Row
from bioavail.diagnostics.leave_one_out import RELIABLE_K
from bioavail.diagnostics.sampling import SAMPLING_CHECKS
from bioavail.text import listed

# Under 4, a difference in elpd is small whatever its standard error (Sivula, Magnusson & Vehtari 2020).
SMALL_DIFFERENCE = 4.0


class Candidate(NamedTuple):
    """One variant's calibration of one group. It has no `diagnosis` unless it `can_be_ranked`."""

    verdict: str
    diagnosis: Diagnosis | None


def can_be_ranked(statistics: Mapping[str, Any], checks: Iterable[Mapping[str, Any]]) -> bool:
    """A model that fits badly can be ranked; one whose sampling failed cannot."""
    return "elpd_loo" in statistics and not any(
        c["check"] in SAMPLING_CHECKS and c["severity"] == "failed" and c["result"] in ("fail", "not_computed")
        for c in checks
    )


def rank_candidates(candidates: Mapping[str, Candidate]) -> tuple[list[Row], str]:
    """As `compare`, with each one's verdict. The sentence also names those that cannot be ranked."""
    found = {variant: candidate.diagnosis for variant, candidate in candidates.items() if candidate.diagnosis}
    rows, sentence = compare(found) if len(found) > 1 else ([], "Too few variants have a posterior to compare.")
    sentence += "".join(
        f" '{name}' has no usable posterior, and is not ranked." for name in candidates if name not in found
    )
    return [row | {"verdict": candidates[row["variant"]].verdict} for row in rows], sentence


def compare(variants: Mapping[str, Diagnosis]) -> tuple[list[Row], str]:
    """Rows of comparison.csv, best first, and a sentence.

    Densities compare only on the same measurements in the same form. The largest set of variants that agree in this
    is ranked, and the sentence names the rest.
    """
    alike = defaultdict(list)
    for name, found in variants.items():
        alike[frozenset(found.measured)].append(name)
    names = max(alike.values(), key=len)
    why = "other values, or the same ones in another form, such as running totals in place of increments"
    if len(names) < 2:
        return [], f"{_quoted(variants)} cannot be ranked: each is fitted to {why}."
    rows, sentence = _rank({name: variants[name] for name in names})
    if others := [name for name in variants if name not in names]:
        sentence += f" Not ranked, because fitted to {why}: {_quoted(others)}."
    return rows, sentence


def _quoted(names: Iterable[str]) -> str:
    return listed(list(map(repr, names)))


def _standard_error(values: np.ndarray) -> float:
    return math.sqrt(len(values) * values.var())


def _rank(variants: Mapping[str, Diagnosis]) -> tuple[list[Row], str]:
    """Only the observations that every variant used count."""
    by_observation = {
        name: dict(zip((found.measured[int(row)] for row in found.points["row"]), found.points["elpd"], strict=True))
        for name, found in variants.items()
    }
    shared = sorted(set.intersection(*map(set, by_observation.values())))
    used = set().union(*by_observation.values())
    elpd = {name: np.array([points[key] for key in shared]) for name, points in by_observation.items()}
    # A variant must not gain from leaving out the very observations that it cannot explain.
    failing = [
        name
        for name, found in variants.items()
        if any(check.check == fixed_observations.NAME and check.result == "fail" for check in found.checks)
    ]
    contradicted = [name for name in failing if len(by_observation[name]) < len(used) and len(failing) < len(variants)]
    ranked = sorted(elpd, key=lambda name: (name in contradicted, -elpd[name].sum()))
    rows: list[Row] = []
    for rank, name in enumerate(ranked, 1):
        behind = elpd[ranked[0]] - elpd[name]
        trails = bool(behind.sum() > max(SMALL_DIFFERENCE, 2 * _standard_error(behind)))
        rows.append(
            {"variant": name, "rank": rank, "elpd_loo": float(elpd[name].sum())}
            | {"elpd_error": _standard_error(elpd[name])}
            | {"behind_best": float(behind.sum()), "behind_error": _standard_error(behind)}
            | {"aicc": variants[name].statistics.get("aicc", math.nan) if len(used) == len(shared) else math.nan}
            # A tail that is too heavy to fit has NaN for its k.
            | {"unreliable_points": sum(not k <= RELIABLE_K for k in variants[name].points["pareto_k"])}
            | {"clearly_worse": trails or name in contradicted}
        )
    tied = [row["variant"] for row in rows if not row["clearly_worse"]]
    worse = [row["variant"] for row in rows if row["clearly_worse"]]
    if len(tied) == 1:
        sentence = f"'{tied[0]}' predicts clearly better than {_quoted(worse)}."
    else:
        sentence = f"The data cannot tell {_quoted(tied)} apart." + f" Clearly worse: {_quoted(worse)}." * bool(worse)
    if len(used) > len(shared):
        sentence += f" elpd counts the {len(shared)} of {len(used)} observations that every variant uses."
    if contradicted:
        sentence += f" The remaining observations contradict {_quoted(contradicted)}."
    if any(row["unreliable_points"] for row in rows):
        sentence += f" LOO is rough for points with Pareto k over {RELIABLE_K}"
        sentence += "; see whether AICc agrees." if len(used) == len(shared) else "."
    return rows, sentence
