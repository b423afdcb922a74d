"""The columns of the joint problem's state, and the priors of those that have one of their own."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bioavail.arrays import Array
from bioavail.inference.space import SMALLEST_SHARE, Space, Unknown
from bioavail.study.pooling import POPULATION
from bioavail.study.scales import IDENTITY, LOG, LOG10, TINY, ColumnScales, to_scale

IMPOSSIBLE = -1e30  # stands for a log density of minus infinity, so that sums and differences stay numbers


@dataclass(frozen=True)
class Coordinate:
    """One estimated number of a pooled calibration."""

    unknown: Unknown
    scale: str  # on which the sampler moves it
    group: str = POPULATION
    is_member: bool = False  # drawn from a population, so that `unknown.prior` does not apply to it

    @classmethod
    def plain(cls, unknown: Unknown, group: str = POPULATION) -> "Coordinate":
        """On the scale that it has in a calibration of one group."""
        return cls(unknown, LOG if unknown.logarithmic else IDENTITY, group)

    @property
    def title(self) -> str:
        """Its name in a sentence."""
        return self.unknown.name + f" of {self.group}" * (self.group not in (POPULATION, "all"))

    @property
    def bounds(self) -> Array:
        """The lowest and highest coordinate. A member is bounded only by what is physically possible."""
        unknown = self.unknown
        if self.is_member:
            return to_scale(self.scale, np.clip(unknown.parameter.domain, -1e100, 1e100))
        low, high = unknown.prior.low, unknown.prior.high
        if self.scale != IDENTITY and not unknown.prior.logarithmic:
            low = max(low, high * SMALLEST_SHARE)
        return to_scale(self.scale, np.array([low, high]))

    @property
    def has_flat_prior(self) -> bool:
        """Whether its prior's density is constant on this scale."""
        prior = self.unknown.prior
        return prior.flat and self.scale in ((LOG, LOG10) if prior.logarithmic else (IDENTITY,))

    def prior_moments(self) -> tuple[float, float]:
        """The mean and precision of the prior on this scale; a member has none of its own."""
        if self.is_member:
            return 0.0, 0.0
        draws = self.unknown.draws
        x = to_scale(
            self.scale, self.unknown.prior.quantile(np.linspace(0.005, 0.995, 100)) if draws is None else draws
        )
        return float(x.mean()), float(1 / x.var())


class Priors:
    """The priors of several coordinates, as densities on the coordinates' scales."""

    def __init__(self, coordinates: Sequence[Coordinate]) -> None:
        self.scales = ColumnScales([coordinate.scale for coordinate in coordinates])
        self.low, self.high = np.array([coordinate.bounds for coordinate in coordinates]).reshape(-1, 2).T
        # A member has no prior here, and one that is flat on the sampler's own scale adds only a constant.
        (self._shaped,) = np.nonzero([not (c.is_member or c.has_flat_prior) for c in coordinates])
        shaped = [coordinates[column] for column in self._shaped.tolist()]
        priors, self._shaped_scales = [c.unknown.prior for c in shaped], ColumnScales([c.scale for c in shaped])
        self._logarithmic = np.array([prior.logarithmic for prior in priors], bool)
        self._centre, self._sd = np.array([(0, math.inf) if p.flat else p.bell for p in priors]).reshape(-1, 2).T
        by_source: dict[tuple[str, str], list[int]] = {}
        for index, coordinate in enumerate(coordinates):
            if coordinate.unknown.source and not coordinate.is_member:
                by_source.setdefault((coordinate.group, coordinate.unknown.source_id), []).append(index)
        self._borrowed = [(where, Space([coordinates[i].unknown for i in where])) for where in by_source.values()]

    def log_densities(self, x: Array) -> Array:
        """Shape (chains, coordinates), as `x`. A joint prior from another calibration counts in its first column."""
        terms = np.zeros(x.shape)
        if len(self._shaped):
            shaped = x.take(self._shaped, 1)
            values = self._shaped_scales.values(shaped)
            logarithms = np.log(np.maximum(values, TINY)) * self._logarithmic
            scores = (np.where(self._logarithmic, logarithms, values) - self._centre) / self._sd
            terms[:, self._shaped] = self._shaped_scales.log_slopes(shaped) - logarithms - 0.5 * scores**2
        for where, space in self._borrowed:
            terms[:, where[0]] += space.log_measured(space.coordinates(self.scales.values(x)[:, where]))
        return np.where((x >= self.low) & (x <= self.high), terms, IMPOSSIBLE)
