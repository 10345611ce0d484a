"""The ages hidden in an open group that starts young, such as 65+.

Its death rate depends on how old its members are: a large cohort lowers the rate as it enters, and raises it twenty
years on. So its members are followed by age, unseen, and set the rate of the last two cohorts. The method is our own.
"""

from dataclasses import dataclass, replace

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast.accounts import Accounts, Base, base_rates
from zonecast.accounts.base_period import population_at
from zonecast.schedules.ages import OLDEST
from zonecast.schedules.mortality import factor_for, life_expectancy, standard_mortality

FOLLOWED_BELOW = 85
"""The open age from which the group's own ages hardly matter: its error is then about 0.5% after 25 years."""

_ROUNDS = 4  # of fitting the ages and the death rates in turn; each cuts the error severalfold
_SLOPE_YEARS = 20  # of age
_FEWEST_DEATHS = 200  # in those ages, to tell their slope to about a tenth
_STEEPNESS = (0.75, 1.1)  # slopes of about 8% to 12% a year of age, as in real life tables
_FASTEST_GROWTH = 0.04  # a year, from one birth cohort to the next


@dataclass(frozen=True, eq=False)
class OpenGroup:
    """Hidden ages, in groups of one step. The first is the group about to enter; the rest are the open group.

    `dying` is sexes x hidden ages, the death rates times the step. `base` is the people of the base period and
    `members` those now in the open group, as zones x sexes x hidden ages. `base_rate` is zones x sexes.
    """

    dying: Array
    base: Array
    members: Array
    base_rate: Array

    def factor(self, population: Array, mortality: Array) -> Array:
        """Return the factor, for zones x sexes x cohorts, that its present ages put on the base period's death rate."""
        dying, factor = self._dying_at(mortality), np.ones_like(mortality)
        now = _with_entrants(self.members, population)
        factor[..., -2:] = ratio(_mean_rate(now, dying), _mean_rate(self.base, dying), 1.0)[..., None]
        return factor

    def aged(self, population: Array, mortality: Array) -> "OpenGroup":
        """Return the group one step later, at death rates that are without the `factor`."""
        return replace(self, members=_survivors(_with_entrants(self.members, population), self._dying_at(mortality)))

    def stationary_factor(self) -> Array:
        """Return the same factor, by zone and sex, for the ages of a stationary population."""
        return ratio(_mean_rate(_stationary(self.dying), self.dying), _mean_rate(self.base, self.dying), 1.0)

    def life_table_factor(self, step: int) -> Array:
        """Return the factor that gives the open group the death rate 1 / e, where e is its life expectancy."""
        hidden_ages = step * np.arange(self.dying.shape[-1])
        single_ages = np.arange(hidden_ages[-1] + 1) + 0.5
        rates = np.exp([np.interp(single_ages, hidden_ages, np.log(dying / step)) for dying in self.dying])
        return ratio(step / life_expectancy(rates), _mean_rate(self.base, self.dying), 1.0)

    def _dying_at(self, mortality: Array) -> Array:
        return np.asarray(self.dying * ratio(mortality[..., -1], self.base_rate, 1.0)[..., None])


def find_open_group(base: Base) -> OpenGroup | None:
    """Estimate the hidden ages from the cohorts that earlier counts saw enter, at the level of the accounts' deaths."""
    study, step, open_age = base.study, base.study.ages.step, base.study.ages.open_age
    if open_age >= FOLLOWED_BELOW:
        return None
    # A cohort's mean age in a step is its youngest age at the end.
    shape = step * standard_mortality()[:, open_age:OLDEST:step] ** _steepness(base.accounts)
    years = range(study.base_year, int(study.population.year[0]) - 1, -step)[::-1]
    counts = np.array([population_at(study, year)[..., -2:] for year in years])
    in_base_period = np.abs(np.array(years)[:, None] - np.array(base.period.starts)).argmin(axis=0)

    nation, accounts = counts.sum(axis=1), base.accounts
    start, deaths = (values[..., -2:].sum(axis=(0, 2)) for values in (accounts.start, accounts.deaths))

    def history(counts: Array, dying: Array, first: Array) -> Array:
        people = [_with_entrants(first, counts[0])]
        for count in counts[1:]:
            people.append(_with_entrants(_survivors(people[-1], dying), count))
        return np.array(people)

    def negative_rate(level: Array) -> Array:  # it falls as the level rises, as life expectancy does
        dying = shape * level[:, None]
        return -_mean_rate(history(nation, dying, first)[in_base_period].mean(axis=0), dying)

    dying = shape
    for _ in range(_ROUNDS):
        first = _stable_members(nation[0], dying, step)
        dying = shape * factor_for(negative_rate, -ratio(deaths, start - deaths / 2))[:, None]
    people, rate = history(counts, dying, first), base_rates(accounts).mortality[..., -1]
    return OpenGroup(dying, people[in_base_period].mean(axis=0), people[-1, ..., 1:], rate)


def _steepness(accounts: Accounts) -> float:
    """Return how fast the log of the death rate rises before the open age, as a multiple of the standard's."""
    ages = accounts.ages.cohort_ages
    before = (ages >= accounts.ages.open_age - _SLOPE_YEARS) & (ages < accounts.ages.open_age)
    deaths, at_risk = (counts.sum(axis=(0, 1))[before] for counts in (accounts.deaths, accounts.at_risk))
    if deaths.sum() < _FEWEST_DEATHS or len(deaths) < 2 or not (deaths * at_risk).all():
        return 1.0
    standard = np.log(standard_mortality().mean(axis=0)[ages[before]])
    return float(np.clip(np.polyfit(standard, np.log(deaths / at_risk), 1)[0], *_STEEPNESS))


def _stable_members(count: Array, dying: Array, step: int) -> Array:
    """Return the open group's ages in the stable population that joins it to the last closed group of a `count`."""
    steps = np.arange(dying.shape[-1])

    def members(growth: Array) -> Array:
        return np.asarray((_stationary(dying) / growth[:, None] ** steps)[:, 1:])

    growth = factor_for(lambda growth: members(growth).sum(axis=1), ratio(count[:, 1], count[:, 0], 1.0))
    return members(np.clip(growth, np.exp(-_FASTEST_GROWTH * step), np.exp(_FASTEST_GROWTH * step)))


def _stationary(dying: Array) -> Array:
    return np.asarray(np.exp(dying - np.cumsum(dying, axis=-1)))


def _with_entrants(members: Array, population: Array) -> Array:
    """Scale the members to a population's open group, and put its last closed group before them."""
    members = members * ratio(population[..., -1:], members.sum(axis=-1, keepdims=True))
    return np.concatenate([population[..., -2:-1], members], axis=-1)


def _survivors(people: Array, dying: Array) -> Array:
    return np.asarray((people * np.exp(-dying))[..., :-1])


def _mean_rate(people: Array, dying: Array) -> Array:
    """Return the deaths in a step over the mean of those alive at its start and its end."""
    start, end = people.sum(axis=-1), (people * np.exp(-dying)).sum(axis=-1)
    return ratio(start - end, (start + end) / 2)
