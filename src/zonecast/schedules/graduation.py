"""Between age groups and single years, with every group's total kept."""

from collections.abc import Sequence

import numpy as np
from scipy.interpolate import PchipInterpolator

from zonecast._arrays import Array
from zonecast.schedules.ages import OLDEST, AgeGroup, membership
from zonecast.schedules.mortality import standard_mortality, years_lived


def graduate(counts: Array, groups: Sequence[AgeGroup]) -> Array:
    """Spread people in age groups over single years of age.

    A monotone cubic through the cumulated counts (Fritsch and Carlson 1980) keeps each total and gives nothing
    negative. Our own addition is to run it on a scale of life-table years, so that old and open groups thin out.

    Parameters
    ----------
    counts
        People, with `groups` along the last axis.
    groups
        Adjoining age groups, youngest first.

    Returns
    -------
    array
        People, with the ages 0 to 115 along the last axis.

    Examples
    --------
    >>> import numpy as np
    >>> from zonecast.schedules import AgeGroup, graduate
    >>> single = graduate(np.array([500.0, 250.0]), [AgeGroup(0, 5), AgeGroup(5, 10)])
    >>> round(single[:5].sum()), round(single[5:].sum())
    (500, 250)
    """
    years_below = np.r_[0, np.cumsum(years_lived(standard_mortality()[0]))]  # lived below each exact age
    edges = [group.first for group in groups] + [groups[-1].end]
    birthdays = np.arange(edges[0], edges[-1] + 1)
    people_below = np.concatenate([np.zeros_like(counts[..., :1]), np.cumsum(counts, axis=-1)], axis=-1)
    curve = PchipInterpolator(years_below[edges], people_below, axis=-1)
    single = np.zeros((*counts.shape[:-1], OLDEST))
    single[..., birthdays[:-1]] = np.maximum(np.diff(curve(years_below[birthdays]), axis=-1), 0)
    if groups[-1].end == OLDEST:  # the cubic has nothing beyond an open group to steer by
        stationary = np.diff(years_below[groups[-1].first :])
        single[..., groups[-1].first :] = counts[..., -1:] * stationary / stationary.sum()
    return single


def regroup(counts: Array, groups: Sequence[AgeGroup], new: Sequence[AgeGroup]) -> Array:
    """Move people to other age groups: exactly where the new are unions of the old, and otherwise by `graduate`.

    Parameters
    ----------
    counts
        People, with `groups` along the last axis.
    groups
        Their present age groups.
    new
        The age groups wanted.

    Returns
    -------
    array
        People, with `new` along the last axis.

    Examples
    --------
    >>> import numpy as np
    >>> from zonecast.schedules import AgeGroup, regroup
    >>> regroup(np.array([100.0, 400.0]), [AgeGroup(0, 1), AgeGroup(1, 5)], [AgeGroup(0, 5)]).tolist()
    [500.0]
    """
    shared_ages = membership(groups).T @ membership(new)
    none_is_split = ((shared_ages > 0).sum(axis=1) == 1).all()
    none_is_cut = shared_ages.sum() == membership(groups).sum()
    if none_is_split and none_is_cut:
        return np.asarray(counts @ (shared_ages > 0))
    return np.asarray(graduate(counts, groups) @ membership(new))
