"""Between age groups and single years, with every group's total kept."""

from collections.abc import Sequence

import numpy as np
from scipy.interpolate import PchipInterpolator

from zonecast._arrays import Array
from zonecast.schedules.ages import OLDEST, AgeGroup, membership
from zonecast.schedules.mortality import standard_mortality, years_lived


def graduate(counts: Array, groups: Sequence[AgeGroup]) -> Array:
    """Spread people in adjoining age groups (the last axis) over the single ages 0 to 115.

    A monotone cubic through the cumulated counts (Fritsch and Carlson 1980) keeps each total and gives
    nothing negative. It runs on a scale of life-table years, so that old and open groups thin out with age.
    """
    lived = np.r_[0, np.cumsum(years_lived(standard_mortality()[0]))]
    edges = [group.first for group in groups] + [groups[-1].end]
    inside = np.arange(edges[0], edges[-1] + 1)
    cumulated = np.concatenate([np.zeros_like(counts[..., :1]), np.cumsum(counts, axis=-1)], axis=-1)
    curve = PchipInterpolator(lived[edges], cumulated, axis=-1)
    single = np.zeros((*counts.shape[:-1], OLDEST))
    single[..., inside[:-1]] = np.maximum(np.diff(curve(lived[inside]), axis=-1), 0)
    if groups[-1].end == OLDEST:  # the cubic has nothing beyond an open group to steer by
        tail = np.diff(lived[groups[-1].first :])
        single[..., groups[-1].first :] = counts[..., -1:] * tail / tail.sum()
    return single


def regroup(counts: Array, groups: Sequence[AgeGroup], new: Sequence[AgeGroup]) -> Array:
    """Move counts to other age groups: exactly where the new are unions of the old, else by graduation."""
    overlap = membership(groups).T @ membership(new)
    if ((overlap > 0).sum(axis=1) == 1).all() and overlap.sum() == membership(groups).sum():
        return np.asarray(counts @ (overlap > 0))
    return np.asarray(graduate(counts, groups) @ membership(new))
