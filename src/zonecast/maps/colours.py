"""Colour classes for maps. The ramps are ColorBrewer's colour-blind-safe BrBG and YlGnBu (Brewer 2002)."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from zonecast._arrays import Array

DIVERGING = (
    "#8c510a",
    "#bf812d",
    "#dfc27d",
    "#f6e8c3",
    "#f5f5f0",
    "#c7eae5",
    "#80cdc1",
    "#35978f",
    "#01665e",
)
SEQUENTIAL = ("#ffffd9", "#edf8b1", "#c7e9b4", "#7fcdbb", "#41b6c4", "#1d91c0", "#225ea8")
# Paul Tol's light and muted schemes
CATEGORIES = (
    *("#77aadd", "#ee8866", "#eedd88", "#44bb99", "#ffaabb", "#99ddff"),
    *("#bbcc33", "#aa4499", "#117733", "#882255", "#332288", "#aaaa00"),
)
NO_DATA = "#b4b4bc"

_ROUND = np.array([multiple * 10.0**power for power in range(-3, 10) for multiple in (1, 2, 5)])


@dataclass(frozen=True)
class Classes:
    """Values below `breaks[k]`, and not below the break before, take `colours[k]` and `labels[k]`."""

    breaks: tuple[float, ...]
    colours: tuple[str, ...]
    labels: tuple[str, ...]

    def colour(self, values: Array) -> Array:
        """Return each value's colour."""
        classed = np.array(self.colours)[np.searchsorted(self.breaks, values, side="right")]
        return np.where(np.isfinite(values), classed, NO_DATA)


def diverging(values: Array, least: float = 0.01) -> Classes:
    """Nine classes about zero at round numbers, the outer ones for about the most extreme twentieth."""
    sizes = np.abs(values[np.isfinite(values)])
    # Where most zones hardly change, as under a local scenario, the few that do set the scale.
    reach = max(np.quantile(sizes, 0.95), sizes.max() / 30, 10 * least) if sizes.size else 10 * least
    top = int(np.argmin(np.abs(np.log(_ROUND / reach)) + 0.3 * (reach < _ROUND)))
    steps = _ROUND[max(top, 3) - 3 :][:4]
    return classes_at([*-steps[::-1], *steps], DIVERGING, "+")


def sequential(values: Array) -> Classes:
    """Up to seven classes of equal, round width over all but the most extreme values."""
    finite = values[np.isfinite(values)]
    low, high = np.quantile(finite, [0.02, 0.98]) if finite.size else (0.0, 1.0)
    widths = np.sort(np.r_[_ROUND, 2.5 * _ROUND[9::3]])
    width = widths[min(np.searchsorted(widths, (high - low) / 6), len(widths) - 1)]
    breaks = np.arange(np.floor(low / width) + 1, max(np.ceil(high / width), np.floor(low / width) + 2))[:6] * width
    chosen = np.linspace(0, len(SEQUENTIAL) - 1, len(breaks) + 1).round().astype(int)
    return classes_at(list(breaks), tuple(SEQUENTIAL[k] for k in chosen))


def chances() -> Classes:
    """Classes for the chance of a loss, in percent, with even odds in the neutral colour."""
    return classes_at([5, 20, 40, 60, 80, 95], DIVERGING[-2:0:-1])


def categories(count: int, word: str) -> Classes:
    """One class for each whole number from 1 to `count`."""
    colours = tuple(CATEGORIES[k % len(CATEGORIES)] for k in range(count))
    return Classes(tuple(k + 1.5 for k in range(count - 1)), colours, tuple(f"{word} {k + 1}" for k in range(count)))


def classes_at(breaks: list[float], colours: tuple[str, ...], sign: str = "") -> Classes:
    """Make and label the classes between some breaks."""
    texts = [format(round(value, 6), f"{sign},.10g").replace("-", "\u2212") for value in breaks]
    labels = (f"below {texts[0]}", *(f"{a} to {b}" for a, b in pairwise(texts)), f"{texts[-1]} or more")
    return Classes(tuple(map(float, breaks)), colours, labels)
