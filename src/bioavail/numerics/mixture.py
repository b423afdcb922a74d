"""Mixtures of Student-t or normal components: the sampler's proposal, and a posterior used as a prior."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bioavail.arrays import Array


@dataclass(frozen=True)
class Mixture:
    """Multivariate Student-t components with the same degrees of freedom, or without those, normal ones."""

    weights: Array  # (components,), summing to 1
    means: Array  # (components, dimensions)
    roots: Array  # lower Cholesky factors of the scale matrices: (components, dimensions, dimensions)
    degrees: int | None = None

    def __post_init__(self) -> None:
        for name in ("weights", "means", "roots"):  # another layout would be compiled afresh
            object.__setattr__(self, name, np.ascontiguousarray(getattr(self, name)))

    @cached_property
    def whiteners(self) -> Array:
        """The inverses of `roots`."""
        return np.linalg.inv(self.roots)

    @cached_property
    def offsets(self) -> Array:
        """The log of each component's weight over the determinant of its root."""
        return np.log(self.weights) - np.log(np.diagonal(self.roots, axis1=1, axis2=2)).sum(axis=1)

    def _normal_terms(self, columns: Array) -> tuple[Array, Array]:
        """Each component's density over the highest, shape (components, points); and the log of the highest."""
        from bioavail.numerics.mixture_kernels import normal_terms

        terms, top = normal_terms(np.ascontiguousarray(columns), self.means, self.roots, self.weights)
        return np.exp(terms, out=terms), top

    def log_density(self, x: Array) -> Array:
        """The log density of each row of x, up to a constant set by the dimension and the degrees of freedom."""
        from bioavail.numerics.mixture_kernels import student_terms

        if self.degrees is None:
            terms, top = self._normal_terms(x.T)
            return top + np.log(terms.sum(axis=0))
        highest = self.offsets.max()
        offsets = self.offsets - highest
        top, total = student_terms(np.ascontiguousarray(x.T), self.means, self.roots, offsets, self.degrees)
        return highest + (self.degrees + x.shape[1]) / 2 * np.log(top) + np.log(total)

    def shares(self, x: Array) -> Array:
        """The chance that each row of x came from each component of a normal mixture, shape (components, points)."""
        terms = self._normal_terms(x.T)[0]
        return terms / terms.sum(axis=0)

    def sample(self, count: int, random: np.random.Generator) -> Array:
        """Draws of shape (count, dimensions)."""
        from bioavail.numerics.mixture_kernels import placed

        chosen = np.searchsorted(self.weights.cumsum()[:-1], random.random(count))
        white = random.standard_normal((count, self.means.shape[1]))
        if self.degrees is not None:
            white *= np.sqrt(self.degrees / random.chisquare(self.degrees, (count, 1)))
        return placed(white, chosen, self.means, self.roots)


def blend(parts: list[tuple[float, Mixture]], degrees: int) -> Mixture:
    """One mixture of all the parts' components, weighted by their shares, with these degrees of freedom."""
    weights = np.concatenate([share * part.weights for share, part in parts])
    means, roots = (np.concatenate([getattr(part, name) for _, part in parts]) for name in ("means", "roots"))
    return Mixture(weights / weights.sum(), means, roots, degrees)


def fit_mixture(x: Array, components: int, random: np.random.Generator, rounds: int = 8) -> Mixture:
    """A normal mixture for the rows of x, by expectation-maximisation from k-means++ starts.

    Components with too few points are dropped.
    """
    from bioavail.numerics.mixture_kernels import weighted_normals

    centre = x.mean(axis=0)
    deviations = (x - centre).T
    scatter = deviations @ deviations.T / (len(x) - 1)
    root = np.linalg.cholesky(scatter + np.diag(1e-12 * scatter.diagonal() + 1e-24))
    white = np.ascontiguousarray(np.linalg.inv(root) @ deviations)
    shares = _first_shares(white, components, random)
    for rounds_left in reversed(range(rounds if components > 1 else 1)):
        sizes = shares.sum(axis=1)
        if sizes.min() < len(white) + 2:
            kept = sizes >= min(len(white) + 2, sizes.max())
            shares, sizes = shares[kept], sizes[kept]
        mixture = Mixture(sizes / sizes.sum(), *weighted_normals(white, shares, sizes))
        if rounds_left:
            shares = mixture.shares(white.T)
    return Mixture(mixture.weights, centre + mixture.means @ root.T, root @ mixture.roots)


def _first_shares(white: Array, components: int, random: np.random.Generator) -> Array:
    def from_point(index: int) -> Array:
        return ((white - white[:, index, None]) ** 2).sum(axis=0)

    distances = [from_point(int(random.integers(white.shape[1])))]
    nearest = distances[0]
    for _ in range(components - 1):
        running = np.cumsum(nearest)
        distances.append(from_point(int(np.searchsorted(running, random.random() * running[-1]))))
        nearest = np.minimum(nearest, distances[-1])
    return np.eye(components).take(np.argmin(distances, axis=0), axis=1)
