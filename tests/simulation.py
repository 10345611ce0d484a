"""True synthetic populations, from a yearly cohort model that shares no code with zonecast, and their tables."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from support import SEXES, write_study

AGE = np.arange(101)
FIRST, BASE, LAST = 2015, 2020, 2030
EVENTS = ("births", "deaths", "flows", "out_migration", "in_migration", "immigration", "emigration")


@dataclass
class World:
    """Arrays by year. People and events are zones x sexes x ages; `shares` is origins x destinations."""

    zones: pd.DataFrame
    people: dict
    events: dict
    shares: np.ndarray

    def yearly(self, kind):
        """The share of the people whom a kind of event befalls in a year."""
        return self.events[kind][BASE - 1].sum() / self.people[BASE].sum()


def simulate(random, zones, people, moving, *, tfr=None, mortality=None, external=None):
    """Run a world for 60 years at steady rates, scale it to `people` in the base year, and follow it to the last."""
    places = random.uniform([8, 48], [12, 52], (zones, 2))
    size = random.lognormal(0, 0.8, zones)
    distance = np.hypot(*(places[:, None] - places).T) + 0.05
    shares = size * random.lognormal(0, 0.1, zones) * distance ** -random.uniform(0.8, 2) * (1 - np.eye(zones))
    shares /= shares.sum(axis=1, keepdims=True)

    level = mortality or random.uniform(0.6, 4)  # life expectancies of about 85 to 60
    hazard = (
        level * (2e-4 * level + 3e-3 * level * (AGE == 0) + 2.2e-5 * np.exp(0.098 * AGE)) * np.array([[0.8], [1.2]])
    )
    dying = 1 - np.exp(-np.minimum(hazard * random.lognormal(0, 0.08, (zones, 1, 1)), 0.7))
    bearing = np.exp(-0.5 * ((AGE - random.uniform(26, 31)) / 5.5) ** 2) * (AGE >= 15) * (AGE < 50)
    bearing = bearing / bearing.sum() * (tfr or random.uniform(1.2, 5)) * random.lognormal(0, 0.08, (zones, 1))
    mobility = 0.25 + 0.6 * np.exp(-AGE / 8) + 1.5 * np.exp(-0.5 * ((AGE - 26) / 8) ** 2)
    mobility /= mobility[:75].mean()
    leaving = np.minimum(moving * mobility * random.lognormal(0, 0.1, (zones, 1, 1)), 0.9)
    coming, going = external or random.uniform(0, [0.015, 0.008]) * (random.random() < 0.7)

    now, history = size[:, None, None] * np.exp(-np.cumsum(hazard, axis=1)), {}
    for year in range(BASE - 60, LAST + 1):
        if year <= FIRST:  # from then on immigrants are a steady number
            immigrants = coming * now * mobility
        births = now[:, :1] * bearing[:, None]
        infants = births.sum(axis=2) * [0.488, 0.512]
        deaths = now * dying
        emigrants = (now - deaths) * going * mobility
        departures = (now - deaths - emigrants) * leaving
        arrivals = np.einsum("isa,ij->jsa", departures, shares)
        end = now - deaths - emigrants - departures + arrivals + immigrants
        history[year] = (
            now,
            births * [[0.488], [0.512]],
            deaths,
            departures,
            departures,
            arrivals,
            immigrants,
            emigrants,
        )
        now = np.concatenate([infants[..., None], end[..., :-2], end[..., -2:].sum(axis=2, keepdims=True)], axis=2)
    scale = people / history[BASE][0].sum()
    counted, *events = ({year: scale * state[k] for year, state in history.items()} for k in range(8))
    frame = pd.DataFrame({"zone": [f"Z{k}" for k in range(zones)], "longitude": places[:, 0], "latitude": places[:, 1]})
    return World(frame, counted, dict(zip(EVENTS, events, strict=True)), shares)


def tabulate(world, kind, years, *, width=5, open_age=85, by=("zone", "sex", "age")):
    """List a world's people or events, unrounded, in the detail that `by` names. Flows have no sex or age."""
    codes = world.zones.zone.to_numpy()
    arrays = np.array([(world.people if kind == "population" else world.events[kind])[year] for year in years])
    if kind == "flows":
        flows = arrays.sum(axis=(2, 3))[:, :, None] * world.shares
        index = pd.MultiIndex.from_product([years, codes, codes], names=["year", "origin", "destination"])
        return pd.DataFrame({"value": flows.ravel()}, index).reset_index().query("origin != destination")
    first = np.arange(0, open_age + 1, width)
    ages = [str(age) if width == 1 else f"{age}-{age + width - 1}" for age in first[:-1]] + [f"{open_age}+"]
    index = pd.MultiIndex.from_product([years, codes, SEXES, ages], names=["year", "zone", "sex", "age"])
    cells = pd.Series(np.add.reduceat(arrays, first, axis=3).ravel(), index, name="value")
    return cells.groupby(["year", *by], sort=False).sum().reset_index()


def full_tables(world, kinds=("births", "deaths", "flows", "immigration", "emigration"), **detail):
    """Two counts and five years of events, rounded to whole people."""
    years = {"population": [FIRST, BASE]} | {kind: list(range(FIRST, BASE)) for kind in kinds}
    return {kind: tabulate(world, kind, when, **detail).round() for kind, when in years.items()}


def write_world(folder, world, tables, toml=""):
    return write_study(folder, toml, zones=world.zones, **tables)
