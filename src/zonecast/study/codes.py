"""Matching the places in a table to the zones of the study."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from zonecast._arrays import Array
from zonecast._errors import listing, nearest
from zonecast.boundaries import Zones
from zonecast.study.labels import plain_code, unambiguous

UNKNOWN = -1


@dataclass(frozen=True)
class Places:
    """How to find each zone from what a table calls it."""

    zones: Zones

    @cached_property
    def _exact(self) -> dict[str, int]:
        return {code: position for position, code in enumerate(self.zones.codes)}

    @cached_property
    def _loose(self) -> dict[str, int]:
        return unambiguous((plain_code(code), position) for code, position in self._exact.items())

    def match(self, labels: list[str], source: str, notes: list[str]) -> Array:
        """Return each label's position among the zones, or UNKNOWN."""
        positions = [self._exact.get(label, self._loose.get(plain_code(label), UNKNOWN)) for label in labels]
        guessed = [
            f"{label} as {self.zones.codes[position]}"
            for label, position in zip(labels, positions, strict=True)
            if position >= 0 and label not in self._exact
        ]
        if guessed:
            notes.append(f"{source}: read the codes {listing(guessed, 3)}.")
        return np.array(positions, dtype=np.int32)

    def suggest(self, label: str) -> str:
        """Offer the nearest code to one that is unknown."""
        return nearest(label, self.zones.codes)
