"""Matching the places in a table to the zones of the study."""

import fnmatch
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from zonecast._arrays import Array
from zonecast._errors import listing, nearest
from zonecast.boundaries import Zones
from zonecast.tables.labels import plain_code, unambiguous, words

UNKNOWN, DROPPED, OUTSIDE = -1, -2, -3


def matches(label: str, patterns: Sequence[str]) -> bool:
    """Tell whether a label is one of some codes, in which * stands for any text."""
    return any(
        plain_code(label) == plain_code(p) or fnmatch.fnmatchcase(label.casefold(), p.casefold()) for p in patterns
    )


@dataclass(frozen=True, eq=False)
class Places:
    """How to find each zone from what a table calls it.

    `lookup` restates labels as zones. Labels in `drop` are left out; those in `outside` are beyond the system.
    """

    zones: Zones
    lookup: Mapping[str, str] = field(default_factory=dict)
    drop: Sequence[str] = ()
    outside: Sequence[str] = ()

    @cached_property
    def _exact(self) -> dict[str, int]:
        return {code: position for position, code in enumerate(self.zones.codes)}

    @cached_property
    def _loose(self) -> dict[str, int]:
        return unambiguous((plain_code(code), position) for code, position in self._exact.items())

    @cached_property
    def _named(self) -> dict[str, int]:
        frame = self.zones.frame
        names = [*enumerate(frame.name), *enumerate(frame.name + " " + frame.region)]
        return unambiguous((" ".join(words(name)), position) for position, name in names)

    @cached_property
    def _lookup(self) -> dict[str, str]:
        return {**{plain_code(label): zone for label, zone in self.lookup.items()}, **self.lookup}

    def find(self, label: str) -> tuple[int, bool]:
        """Return a label's position among the zones, or why it has none; and whether that took a guess."""
        bare = re.sub(r"^(?:from|to)\s+", "", label, flags=re.IGNORECASE)
        for text in dict.fromkeys((label, bare)):
            restated = self._lookup.get(text, self._lookup.get(plain_code(text), text))
            for verdict, patterns in ((OUTSIDE, self.outside), (DROPPED, self.drop)):
                if matches(text, patterns) or matches(restated, patterns):
                    return verdict, False
            if restated in self._exact:
                return self._exact[restated], False
            position = self._loose.get(plain_code(restated), self._named.get(" ".join(words(restated)) or restated))
            # Some offices write the code and then the name.
            code, _, name = restated.partition(" ")
            if position is None and code in self._exact and name.strip("- ")[:1].isalpha() and not code.isalpha():
                position = self._exact[code]
            if position is not None:
                return position, True
        return UNKNOWN, False

    def knows(self, label: str) -> bool:
        """Tell whether a label is a zone, or is declared not to be."""
        return bool(label) and self.find(label)[0] != UNKNOWN

    def are_codes(self, labels: Sequence[str]) -> bool:
        """Tell whether most labels are codes, not names."""
        return 2 * sum(plain_code(label) in self._loose or label in self._lookup for label in labels) > len(labels)

    def match(self, labels: list[str], source: str, notes: list[str]) -> Array:
        """Return each label's position among the zones, or UNKNOWN, DROPPED or OUTSIDE."""
        found = list(map(self.find, labels))
        if guessed := [
            f"{label} as {self.zones.codes[k]}" for label, (k, guess) in zip(labels, found, strict=True) if guess
        ]:
            notes.append(f"{source}: read the zones {listing(guessed, 3)}.")
        return np.array([position for position, _ in found], dtype=np.int32)

    def suggest(self, label: str) -> str:
        """Offer the nearest code or name to a label that is unknown."""
        return nearest(label, [*self.zones.codes, *self.zones.frame.name])
