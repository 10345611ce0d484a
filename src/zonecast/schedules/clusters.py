"""Clusters of zones whose migration has a similar age profile (Rees 1989, section 6)."""

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.cluster.vq import vq

from zonecast._arrays import Array, ratio

MOST_CLUSTERS = 12
_WORTHWHILE = 0.03  # of the variation in profiles, for one more cluster
_MOST_IN_TREE = 2000  # zones; Ward's tree needs memory in the square of this


def cluster_profiles(counts: Array, exposure: Array, clusters: int | None = None) -> Array:
    """Number each zone's cluster from 0, the cluster with most migrants first.

    `counts` and `exposure` are zones x cohorts. A zone's profile is the age distribution that its migrants
    would have if it had the nation's ages; profiles are compared by Hellinger distance, which makes Poisson
    noise equal at all ages. Ward's tree gives the start and weighted k-means the finish. Unless `clusters`
    is given, another is added while it explains more than noise would, and 3% of all the variation.
    """
    size = counts.sum(axis=1)
    national = ratio(counts.sum(axis=0), exposure.sum(axis=0))
    # One pseudo-migrant at each age, at the national shape, steadies the smallest zones.
    level = ratio(size, exposure @ national, 1.0)[:, None]
    shape = national * level
    standardised = (counts + 1) / (exposure + ratio(1, shape, np.inf)) * exposure.sum(axis=0)
    points = np.sqrt(ratio(standardised, standardised.sum(axis=1, keepdims=True)))
    if len(points) < 2 or not size.any():
        return np.zeros(len(points), dtype=int)

    largest = np.argsort(-size, kind="stable")[:_MOST_IN_TREE]
    tree = linkage(points[largest], "ward")
    weight = size + 1e-9

    def solve(count: int) -> tuple[Array, float]:
        first = fcluster(tree, count, "maxclust")
        centres = np.array([points[largest][first == k].mean(axis=0) for k in np.unique(first)])
        for _ in range(10):
            label, gap = vq(points, centres)
            members = (label == np.unique(label)[:, None]) * weight
            centres = members @ points / members.sum(axis=1, keepdims=True)
        return label, float(weight @ gap**2)

    label, spread = solve(clusters or 1)
    if clusters is None:
        # Chance alone gives each zone a spread of about (ages - 1) / 4, and a split removes part of it.
        ages = points.shape[1]
        enough = max(_WORTHWHILE * spread, (np.sqrt(ages) + np.sqrt(len(points))) ** 2 / 4)
        for count in range(2, min(MOST_CLUSTERS, max(len(points) // 2, 2)) + 1):
            finer, finer_spread = solve(count)
            if spread - finer_spread < enough:
                break
            label, spread = finer, finer_spread
    _, label = np.unique(label, return_inverse=True)
    return np.argsort(np.argsort(-np.bincount(label, weight), kind="stable"))[label]
