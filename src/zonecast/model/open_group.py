"""The ages hidden in an open group that starts young, such as 65+.

Its death rate depends on how old its members are: a large cohort lowers the rate as it enters, and raises it twenty
years on. So its members are followed by age, unseen, and set the rate of the last two cohorts. The method is our own.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from zonecast._arrays import Array, ratio
from zonecast.accounts import Accounts, Base, base_rates
from zonecast.accounts.accounts import OLDEST_COHORTS
from zonecast.schedules.ages import OLDEST
from zonecast.schedules.mortality import factor_for, life_expectancy, standard_mortality

FOLLOWED_BELOW = 85
"""The open age from which the group's own ages hardly matter: its error is then about 0.5% after 25 years."""

_ROUNDS = 4  # of fitting the ages and the death rates in turn; each cuts the error severalfold
_SLOPE_YEARS = 20  # of age below the open group, in which death rates already rise as they do within it
_FEWEST_DEATHS = 200  # in those ages, to tell their slope to about a tenth
_STEEPNESS = (0.75, 1.1)  # slopes of about 8% to 12% a year of age, as in real life tables
_FASTEST_GROWTH = 0.04  # a year, from one birth cohort to the next


@dataclass(frozen=True, eq=False)
class OpenGroup:
    """Hidden ages, in groups of one step. The first is the group about to enter; the rest are the open group.

    `hazard` is sexes x hidden ages, the death rates times the step. `base_people` are those of the base period and
    `members` those now in the open group, as zones x sexes x hidden ages. `base_rate` is the base period's deaths per
    person-year in the open group, as zones x sexes.
    """

    hazard: Array
    base_people: Array
    members: Array
    base_rate: Array

    def factor(self, population: Array, mortality: Array) -> Array:
        """Return what its present ages multiply death rates by, as zones x sexes x cohorts.

        For the last two cohorts, that is the mean hazard of the present members over that of the base period's.
        """
        hazard, now = self._hazard_at(mortality), _with_entrants(self.members, population)
        ageing = ratio(_mean_hazard(now, hazard), _mean_hazard(self.base_people, hazard), 1.0)
        factor = np.ones_like(mortality)
        factor[..., OLDEST_COHORTS] = ageing[..., None]
        return factor

    def aged(self, population: Array, mortality: Array) -> "OpenGroup":
        """Return the group one step later, at death rates that are without the `factor`."""
        return replace(self, members=_survivors(_with_entrants(self.members, population), self._hazard_at(mortality)))

    def stationary_factor(self) -> Array:
        """Return the same factor, as zones x sexes, for the ages of a stationary population."""
        stationary = _mean_hazard(_stationary(self.hazard), self.hazard)
        return ratio(stationary, _mean_hazard(self.base_people, self.hazard), 1.0)

    def life_table_factor(self, step: int) -> Array:
        """Return the factor that gives the open group the death rate 1 / e, where e is its life expectancy."""
        hidden_ages = step * np.arange(self.hazard.shape[-1])  # counted from the open age
        single_ages = np.arange(hidden_ages[-1] + 1) + 0.5
        rates = np.exp([np.interp(single_ages, hidden_ages, np.log(of_sex / step)) for of_sex in self.hazard])
        return ratio(step / life_expectancy(rates), _mean_hazard(self.base_people, self.hazard), 1.0)

    def _hazard_at(self, mortality: Array) -> Array:
        """Scale the hazards as the open group's death rate has changed since the base period."""
        return np.asarray(self.hazard * ratio(mortality[..., -1], self.base_rate, 1.0)[..., None])


def find_open_group(base: Base) -> OpenGroup | None:
    """Estimate the hidden ages from the cohorts that earlier counts saw enter, at the level of the accounts' deaths.

    At the first count the ages are those of a stable population. The hazards have the shape of the standard curve, and
    the level at which the base period's hidden ages give its recorded deaths.
    """
    study, accounts, step, open_age = base.study, base.accounts, base.study.ages.step, base.study.ages.open_age
    if open_age >= FOLLOWED_BELOW:
        return None
    # Sexes x hidden ages. A cohort's mean age in a step is its youngest age at the end. A power of the rates multiplies
    # the slope of their logs.
    shape = step * standard_mortality()[:, open_age:OLDEST:step] ** _steepness(accounts)
    years = range(study.base_year, int(study.population.year[0]) - 1, -step)[::-1]
    counts = np.array(
        [base.period.history.comparable.at(year)[..., -2:] for year in years]
    )  # the last closed group, and the open
    in_base_period = np.abs(np.array(years)[:, None] - np.array(base.period.weighted_starts)).argmin(axis=0)
    national_counts = counts.sum(axis=1)
    start, deaths = (values[..., OLDEST_COHORTS].sum(axis=(0, 2)) for values in (accounts.start, accounts.deaths))
    recorded_hazard = ratio(deaths, start - deaths / 2)

    def hazard_not_met(first_members: Array, level: Array) -> Array:
        hazard = shape * level[:, None]
        people = _followed(national_counts, hazard, first_members)[in_base_period].mean(axis=0)
        return np.asarray(recorded_hazard - _mean_hazard(people, hazard))

    hazard = shape
    for _ in range(_ROUNDS):
        first_members = _stable_members(national_counts[0], hazard, step)
        level = factor_for(partial(hazard_not_met, first_members), np.zeros_like(recorded_hazard))
        hazard = shape * level[:, None]
    people, base_rate = _followed(counts, hazard, first_members), base_rates(accounts).mortality[..., -1]
    return OpenGroup(hazard, people[in_base_period].mean(axis=0), people[-1, ..., 1:], base_rate)


def _followed(counts: Array, hazard: Array, first_members: Array) -> Array:
    """Return the hidden ages at each of some counts, one step apart, by surviving them from each to the next."""
    people = [_with_entrants(first_members, counts[0])]
    for count in counts[1:]:
        people.append(_with_entrants(_survivors(people[-1], hazard), count))
    return np.array(people)


def _steepness(accounts: Accounts) -> float:
    """Return how fast the log of the death rate rises before the open age, as a multiple of the standard's."""
    ages = accounts.ages.cohort_ages
    before = (ages >= accounts.ages.open_age - _SLOPE_YEARS) & (ages < accounts.ages.open_age)
    deaths, at_risk = (counts.sum(axis=(0, 1))[before] for counts in (accounts.deaths, accounts.at_risk))
    if deaths.sum() < _FEWEST_DEATHS or len(deaths) < 2 or not (deaths * at_risk).all():
        return 1.0
    standard = np.log(standard_mortality().mean(axis=0)[ages[before]])
    return float(np.clip(np.polyfit(standard, np.log(deaths / at_risk), 1)[0], *_STEEPNESS))


def _stable_members(count: Array, hazard: Array, step: int) -> Array:
    """Return the open group's ages in the stable population that joins it to the last closed group of a `count`.

    members(k) = stationary(k) / growth^k, for the k-th hidden age
    """
    steps = np.arange(hazard.shape[-1])

    def members(growth: Array) -> Array:
        return np.asarray((_stationary(hazard) / growth[:, None] ** steps)[:, 1:])

    open_over_closed = ratio(count[:, 1], count[:, 0], 1.0)
    growth = factor_for(lambda growth: members(growth).sum(axis=1), open_over_closed)
    return members(np.clip(growth, np.exp(-_FASTEST_GROWTH * step), np.exp(_FASTEST_GROWTH * step)))


def _stationary(hazard: Array) -> Array:
    """Return the survivors to each hidden age, for each one in the first."""
    return np.asarray(np.exp(hazard - np.cumsum(hazard, axis=-1)))


def _with_entrants(members: Array, population: Array) -> Array:
    """Scale the members to a population's open group, and put its last closed group before them."""
    members = members * ratio(population[..., -1:], members.sum(axis=-1, keepdims=True))
    return np.concatenate([population[..., -2:-1], members], axis=-1)


def _survivors(people: Array, hazard: Array) -> Array:
    """Return the open group a step later. Nobody outlives the last hidden age."""
    return np.asarray((people * np.exp(-hazard))[..., :-1])


def _mean_hazard(people: Array, hazard: Array) -> Array:
    """Return the deaths in a step over the mean of those alive at its start and its end."""
    start, end = people.sum(axis=-1), (people * np.exp(-hazard)).sum(axis=-1)
    return ratio(start - end, (start + end) / 2)
