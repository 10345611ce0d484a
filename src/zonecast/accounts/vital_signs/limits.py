"""The limits of what real populations show. Beyond the possible, input is refused; beyond the likely, warned of."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Range:
    """The `possible` and the `likely` values of a level. `wording` has a place for one, written in `style`."""

    wording: str
    style: str
    possible: tuple[float, float]
    likely: tuple[float, float]

    def is_possible(self, level: float) -> bool:
        """Tell whether some population could show a level."""
        return self.possible[0] <= level <= self.possible[1]

    def is_likely(self, level: float) -> bool:
        """Tell whether a level is one that is met with."""
        return self.likely[0] <= level <= self.likely[1]

    def describe(self, level: float) -> str:
        """Put a level in words."""
        return self.wording.format(format(level, self.style))

    @property
    def bounds(self) -> str:
        """The possible values, in words."""
        low, high = (format(level, self.style) for level in self.possible)
        return f"the limits are {low} and {high}" if self.possible[0] else f"the limit is {high}"

    @property
    def from_zero(self) -> "Range":
        """The same for a thought experiment, which may go down to nothing."""
        return replace(self, possible=(0, self.possible[1]))


TFR = Range("a TFR of {}", ",.4g", (0.05, 15), (0.6, 8))
"""Children a woman. Nations have shown from about 0.7 to 8; the upper limit is that of [model] tfr."""

LIFE_EXPECTANCY = Range("a life expectancy of {} years", ".0f", (20, 110), (35, 95))
"""At birth. The limits are those of [model] life_expectancy."""

CRUDE_DEATHS = Range("deaths of {} of the people a year", ",.1%", (0, 0.5), (0, 0.025))
"""The oldest nations lose about 1.5% a year, and 2.2% in a pandemic."""

MOVERS = Range("moves of {} of the people a year", ",.2%", (0, 1), (0.0002, 0.4))
"""Between zones. About a tenth of people change address in a year in mobile countries, and a third in student towns."""

GMR = Range("a GMR of {}", ",.4g", (0, 100), (0, 30))
"""Departures in a lifetime; about 80 times the share who move in a year."""

EXTERNAL = Range("international moves of {} of the people a year", ".3%", (0, 1), (0.00002, 0.12))
"""In one direction. For a single region, the rest of its country counts as abroad."""

NET_EXTERNAL = Range("net international migration of {} a year", ",.1%", (0, 1), (0, 0.03))
"""Either way. Few countries but the Gulf states have kept up 3%."""

SEX_RATIO = Range("{} males for each female", ",.3g", (0.02, 50), (0.6, 1.6))
"""At all ages. The Gulf states reach 3."""
