"""Where migrants go: deterrence between zones, and each zone's attractiveness."""

from dataclasses import dataclass, field

import numpy as np

from zonecast._arrays import Array, row_blocks
from zonecast.boundaries import Zones
from zonecast.schedules import Ages
from zonecast.schedules.ages import to_cohorts
from zonecast.spatial.allocation import Kernels
from zonecast.study.config import Decay

BANDS = ("0-14, 25-54", "15-19", "20-24", "55-69", "70+")
"""Family, student, young adult, retirement and old-age migration (Rees 1989, section 6, after Boden)."""

ONE_BAND = ("all",)


def band_of_cohort(ages: Ages, bands: int) -> Array:
    """Each cohort's band, by its age at the end of a period."""
    if bands == 1:
        return np.zeros(len(ages) + 1, dtype=int)
    return np.array([0, 1, 2, 0, 3, 4])[np.searchsorted([15, 20, 25, 55, 70], ages.cohort_ages, side="right")]


def columns_of(ages: Ages, count: int) -> Array:
    """Relate sexes x cohorts, flattened, to `count` columns: one for all, one a band, or one each."""
    cells = 2 * (len(ages) + 1)
    return np.arange(cells) if count == cells else np.tile(band_of_cohort(ages, count), 2)


@dataclass(frozen=True, eq=False)
class Deterrence:
    """F_ij = f(d_ij), times `adjacency` where zones touch. `beta` and `adjacency` have one value, or one a band."""

    decay: Decay
    beta: Array
    adjacency: Array
    standard_error: Array = field(default_factory=lambda: np.empty(0))

    def matrix(self, zones: Zones, band: int) -> Array:
        """Return F for one band, each row scaled to its nearest zone so that none underflows."""
        distance = zones.distance
        kernel = np.empty(distance.shape)
        for rows in row_blocks(len(kernel), len(kernel)):
            block = -self.beta[band] * (np.log(distance[rows]) if self.decay == "power" else distance[rows])
            np.fill_diagonal(block[:, rows], -np.inf)
            block -= np.maximum(block.max(axis=1, keepdims=True), -1e300)
            kernel[rows] = np.exp(np.maximum(block, -40))
            if self.adjacency[band] != 1:
                kernel[rows][zones.adjacency[rows]] *= self.adjacency[band]
        np.fill_diagonal(kernel, 0)
        return kernel


@dataclass(frozen=True, eq=False)
class Links:
    """Corrections to gravity: F is multiplied by `factor` for each pair of `origin` and `destination`."""

    origin: Array
    destination: Array
    factor: Array


@dataclass(frozen=True, eq=False)
class ArrivalProfiles:
    """How attractiveness varies within the bands: `factors` is clusters x cohorts, for each zone's `cluster`."""

    cluster: Array
    factors: Array


@dataclass(frozen=True, eq=False)
class Destinations:
    """The choice of destination.

    The pattern is `deterrence` with any `links`; or observed `pairs` (N x N, or one such for each sex and
    cohort); or neither. `attractiveness` is zones x one column, one a band, or one for each sex and cohort.
    It follows population, W(t) = W(0) (P(t) / P(0))^gamma. P(0) is `population`, as zone totals or as zones x
    sexes x cohorts; with `of_rest`, P is that of all the other zones.
    """

    attractiveness: Array
    population: Array
    gamma: float
    deterrence: Deterrence | None = None
    pairs: Array | None = None
    links: Links | None = None
    of_rest: bool = False
    profiles: ArrivalProfiles | None = None

    def kernels(self, zones: Zones, ages: Ages) -> Kernels:
        """Build F for each sex and cohort."""
        if self.pairs is not None:
            stack = self.pairs.reshape(-1, len(zones), len(zones))
            return Kernels((stack if len(stack) > 1 else stack[0],), columns_of(ages, len(stack)))
        if self.deterrence is None:
            return Kernels((), columns_of(ages, 1))
        matrices = tuple(self.deterrence.matrix(zones, band) for band in range(len(self.deterrence.beta)))
        for matrix in matrices:
            if self.links is not None:
                matrix[self.links.origin, self.links.destination] *= self.links.factor
        return Kernels(matrices, columns_of(ages, len(matrices)))

    def pull(self, ages: Ages, population: Array) -> Array:
        """Return W as zones x sexes x cohorts, for the `population` by zone, sex and age at a period's start."""
        pull = self.attractiveness[:, columns_of(ages, self.attractiveness.shape[1])].reshape(len(population), 2, -1)
        if self.profiles is not None:
            pull = pull * self.profiles.factors[self.profiles.cluster][:, None]
        if not self.gamma:
            return pull
        if self.population.ndim == 1:
            now, then = population.sum(axis=(1, 2), keepdims=True), self.population[:, None, None]
        else:
            now, then = by_cohort(population), self.population
        if self.of_rest:
            now, then = now.sum(axis=0) - now, then.sum(axis=0) - then
        # One person more on each side lets an empty zone fill.
        return np.asarray(pull * ((now + 1) / (then + 1)) ** self.gamma)


def by_cohort(population: Array) -> Array:
    """Size each cohort at the start of a period, taking the youngest children for those yet to be born."""
    return to_cohorts(population, population[..., 0])
