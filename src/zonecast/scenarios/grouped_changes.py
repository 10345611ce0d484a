"""Changes of beta and of distance, in a kernel whose far destinations are grouped.

They are those of `deterrence_changes.py`. A link's own pairs are exact, and so are through journeys from near one end
to near the other. Other journeys to a far group are changed as one to its centre would be, and then
corrected for each of its zones by `far_factors`.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from zonecast._arrays import Array, map_blocks, row_blocks
from zonecast._errors import InputError
from zonecast._warnings import warn
from zonecast.scenarios.far_factors import far_factors
from zonecast.scenarios.scope import ScopedChange
from zonecast.scenarios.through_journeys import check_routes
from zonecast.spatial.destinations import cost_of
from zonecast.spatial.grouped_matrix import GroupedMatrix, Matrix
from zonecast.spatial.pairs import Pairs
from zonecast.spatial.place_tree import PlaceTree
from zonecast.study.config import Decay

SHORTEST = 0.01
"""Of the true distance; no link makes a move free."""

_MOST_PAIRS = 5_000_000  # of all links together
_PAIRS_NEAR_ENDS = 150_000  # of all links with through journeys, whose gain varies most there
_SAMPLED = 1000  # zones at each end of a link, among which distances that are too short are looked for
_WIDEST_LOG = 60.0  # of a change in deterrence, so that it stays within single precision

Distance = Callable[[Array, Array], Array]
"""Gives the distance between places, in arrays that broadcast."""


class GroupedDistances:
    """The distances of a `tree` under some weighted links: by origin and place, and for the links' `pairs`."""

    def __init__(self, tree: PlaceTree, links: Sequence[tuple[ScopedChange, float]]) -> None:
        self.tree, self.by_place = tree, tree.distance
        distance: Distance = tree.between
        ends = [
            (np.flatnonzero(link.zones), np.flatnonzero(link.others)) for link, _ in links if not _is_everywhere(link)
        ]
        if sum(len(first) * len(second) for first, second in ends) > _MOST_PAIRS:
            raise InputError(
                f"{links[-1][0].where}: links may join at most {_MOST_PAIRS:,} pairs of so many zones. "
                "Name fewer zones."
            )
        for link, weight in links:
            distance = _with_link(distance, tree, link, weight)
        through = [link for link, _ in links if link.change.through and not _is_everywhere(link)]
        near = int((_PAIRS_NEAR_ENDS / max(len(through), 1)) ** 0.5)
        ends += [(_nearest(tree, link.zones, near), _nearest(tree, link.others, near)) for link in through]
        pairs = [(np.repeat(first, len(second)), np.tile(second, len(first))) for first, second in ends]
        self.pairs = Pairs.both_ways(len(tree.zones), (np.zeros(0), np.zeros(0)), *pairs).ends
        self.of_pairs = distance(*self.pairs)
        if links:
            self.by_place = np.empty_like(tree.distance)

            def fill(blocks: slice) -> None:
                self.by_place[blocks] = distance(tree.origins[blocks, :, None], tree.places[blocks, None])

            map_blocks(fill, len(self.by_place), self.by_place[0].size)

    def changed(self, matrix: Matrix, decay: Decay, fitted_beta: float, beta: Array) -> GroupedMatrix:
        """Return F x f(d', beta') / f(d, beta), where beta' is by origin."""
        assert isinstance(matrix, GroupedMatrix)
        tree, (origin, destination) = self.tree, self.pairs
        values, scale = np.empty_like(matrix.values), np.empty(tree.origins.shape)

        def log_change(true: Array, changed: Array, own_beta: Array) -> Array:
            return np.asarray(
                fitted_beta * cost_of(true.astype(float), decay) - own_beta * cost_of(changed.astype(float), decay)
            )

        def fill(blocks: slice) -> None:
            logs = log_change(tree.distance[blocks], self.by_place[blocks], beta[tree.origins[blocks], None])
            scale[blocks] = np.where(matrix.values[blocks] > 0, logs, logs.min()).max(axis=2)
            values[blocks] = matrix.values[blocks] * np.exp(np.clip(logs - scale[blocks, :, None], -_WIDEST_LOG, 0))

        map_blocks(fill, len(values), values[0].size)
        slopes = replace(matrix.slopes, beta=matrix.slopes.beta + (beta - fitted_beta)[tree.origins].mean(axis=1))
        grouped = GroupedMatrix(slopes if (beta != fitted_beta).any() else matrix.slopes, values)
        row_scale = scale.ravel()[tree.row]
        logs = log_change(tree.between(origin, destination), self.of_pairs, beta[origin]) - row_scale[origin]
        exact = matrix.at(origin, destination) * np.exp(np.clip(logs, -_WIDEST_LOG, _WIDEST_LOG))

        def with_factors(far: Array | None) -> GroupedMatrix:
            planes = replace(grouped, far=far)
            if not len(origin):
                return planes
            extra = sparse.csr_array((exact - planes.at(origin, destination), self.pairs), (len(matrix),) * 2)
            return replace(planes, extra=extra)

        if np.ptp(beta):  # a journey then differs from its reverse
            return with_factors(None)
        return with_factors(far_factors(matrix, with_factors, row_scale, decay, fitted_beta))


def _nearest(tree: PlaceTree, end: Array, count: int) -> Array:
    """Return the positions of the zones nearest to any at one end of a link."""
    points = tree.zones.points
    return np.argsort(KDTree(points[end]).query(points)[0], kind="stable")[:count]


def _is_everywhere(link: ScopedChange) -> bool:
    return bool(link.zones.all() and link.others.all())


def _with_link(before: Distance, tree: PlaceTree, link: ScopedChange, weight: float) -> Distance:
    """Return the distances once one more link has changed them."""
    # A group is at one end of the link only if all its zones are.
    here, there = (tree.members @ ~end == 0 for end in (link.zones, link.others))

    def direct(first: Array, second: Array) -> Array:
        distance = before(first, second)
        is_linked = (here[first] & there[second]) | (there[first] & here[second])
        shortest = SHORTEST * tree.between(first, second) if is_linked.any() else 0.0
        return np.where(is_linked, np.maximum(link.change.applied(distance, weight), shortest), distance)

    fewer, more = sorted((np.flatnonzero(end) for end in (link.zones, link.others)), key=len)
    sample = fewer[:_SAMPLED, None], more[:_SAMPLED]
    if (
        (link.change.applied(before(*sample), weight) < SHORTEST * tree.between(*sample)) & (sample[0] != sample[1])
    ).any():
        warn(f"{link.where}: some distances are held at {SHORTEST:.0%} of the true ones, the least allowed.")
    if not link.change.through or _is_everywhere(link):
        return direct
    check_routes(len(fewer), max(tree.distance.size, len(more) * len(here)), link.where)
    every = np.arange(len(here))

    def legs(zones: Array) -> Array:
        """Return zones x places."""
        return np.where(zones[:, None] == every, 0, before(zones[:, None], every))

    old, new = np.full((2, len(fewer), len(every)), np.inf)
    for some in row_blocks(len(more), len(every)):
        onward = legs(more[some])
        for k, zone in enumerate(fewer[:, None]):
            for best, across in ((old, before), (new, direct)):
                np.minimum(best[k], (across(zone, more[some])[:, None] + onward).min(axis=0), out=best[k])
    return partial(_through, before, direct, legs(fewer), (old, new))


def _through(
    before: Distance, direct: Distance, legs: Array, onward: tuple[Array, Array], first: Array, second: Array
) -> Array:
    """Shorten journeys by as much as their best routes gain, as `with_through_journeys` does."""
    plain, after = before(first, second), direct(first, second)
    old, new = plain.copy(), plain.copy()
    for best, across in zip((old, new), onward, strict=True):
        for to_link, from_link in zip(legs, across, strict=True):
            np.minimum(
                best, np.minimum(to_link[first] + from_link[second], from_link[first] + to_link[second]), out=best
            )
    shortened = np.maximum(np.minimum(after, plain - (old - new)), SHORTEST * plain)
    return np.where((new < old) & (after <= plain), shortened, after)
