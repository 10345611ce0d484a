"""Project the real studies from earlier years, and score them: the measurements behind docs/accuracy.md."""

import itertools
from dataclasses import replace
from functools import cache
from multiprocessing import Pool

import numpy as np
import pandas as pd
from pages import DATA

import zonecast as zc
from zonecast.evaluation.backtesting import earlier_study, later_counts
from zonecast.evaluation.scores import scores
from zonecast.model import Model, blending, run
from zonecast.model.expected_growth import Weights

BENCHMARK = {
    "england_wales": [2015, 2016],
    "iceland": [2003, 2008, 2013],
    "new_zealand": [2001, 2006, 2011],
    "norway": [2011, 2016, 2021],
    "scotland": [2006, 2011, 2016],
    "sweden_counties": [1985, 1990, 2009, 2014],
    "us_states": [2015, 2019],
    "us_counties": [2005, 2010, 2015],
}
OTHER_STUDIES = {"finland": [2001, 2006, 2011], "netherlands": [2017]}
HORIZONS = (5, 10, 15)
DRAWS = 100
WIDTHS = (0.8, 0.9, 1.0, 1.1, 1.2)  # multiples of the intervals' own, to choose among

WEIGHTS = [
    Weights(long=long, latest=latest, half_credible=years, nation=nation)
    for (long, latest), years, nation in itertools.product(
        [(0, 0), (0.15, 0.3), (1 / 3, 1 / 3)], (2, 4.5, 9), (0.3, 0.6, 0.9)
    )
]
SETTINGS = {
    "`blend = false`": {"blend": False},
    "`base_period = 5`": {"base_period": 5},
    "`special_zones = false`": {"special_zones": False},
    "`fertility_trend = false`": {"fertility_trend": False},
}
OFFICIAL = {
    2014: DATA / "past_projections" / "ons_2014based.csv.gz",
    2018: DATA / "england_wales" / "projection_ons_2018based.csv.gz",
}


@cache
def study(name):
    """Load a real study."""
    return zc.load(DATA / name)


def over_studies(job, studies):
    """Run a job for each study and base year, the largest study first, and join the rows that they return."""
    cases = [(name, year) for name in reversed(studies) for year in studies[name]]
    with Pool() as pool:
        tables = pool.starmap(job, cases, chunksize=1)
    return pd.concat(
        [rows.assign(study=name, base_year=year) for rows, (name, year) in zip(tables, cases, strict=True)]
    )


def geometric_mean(values):
    """Average errors so that a tenth less counts the same in every study."""
    return np.exp(np.log(values).mean())


def by_study(rows, key, score):
    """Tabulate a score as `key` x studies."""
    return rows.pivot_table(score, key, "study", geometric_mean, sort=False)


def backtest(name, year):
    """Score the default model, the one with most inputs that needs no flows, and the baselines."""
    table = zc.backtest(study(name), year, to=year + max(HORIZONS), models=["gravity", "gravity-by-age"]).table
    return table[(table.year - year).isin(HORIZONS)]


def _known_and_later(name, year):
    then, now = earlier_study(study(name), year)
    counts = later_counts(then, now, year + max(HORIZONS))
    return then, {later: people for later, people in counts.items() if later - year in HORIZONS}


def candidates(name, year):
    """Score the default model under each of the weights and settings that the defaults were chosen from."""
    then, counts = _known_and_later(name, year)
    axes = () if then.of("population")[-1].has("sex") else (1,)
    models = {label: zc.calibrate(then, **settings) for label, settings in SETTINGS.items()}
    plain = models["`blend = false`"]
    plain = Model(replace(plain.base, study=then), plain.migration)
    for weights in WEIGHTS:
        models[weights] = Model(plain.base, blending.blended(plain, weights))
    rows = []
    while models:  # each holds its own kernels once it has run
        label, model = models.popitem()
        population = run(model, max(counts)).population
        for later, counted in counts.items():
            both = (people.sum(axis=axes, keepdims=True) for people in (population.sel(year=later).to_numpy(), counted))
            rows.append({"candidate": str(label), **scores(*both)})
    return pd.DataFrame(rows)


def coverage(name, year):
    """Count the zones whose total fell within the 80% interval, at several multiples of its width."""
    then, counts = _known_and_later(name, year)
    result = zc.project(zc.calibrate(then), to=max(counts), draws=DRAWS, workers=1)
    rows = []
    for (later, counted), width in itertools.product(counts.items(), WIDTHS):
        low, median, high = result.intervals.zones.sel(age="all", year=later, quantile=[0.1, 0.5, 0.9]).to_numpy()
        miss = (counted.sum(axis=(1, 2)) - median) / width
        rows.append({"width": width, "covered": 100 * np.mean((low - median <= miss) & (miss <= high - median))})
    return pd.DataFrame(rows)


def _by_five_years(rows):
    """Lay rows of zone, sex, age and population out as zones x sexes and five-year ages to 90+."""
    age = rows.age.astype(str).str.extract(r"(\d+)")[0].astype(int).clip(upper=90) // 5
    return rows.groupby(["zone", "sex", age]).population.sum().unstack([1, 2])


def _listed(people):
    return _by_five_years(people.to_series().rename("population").reset_index())


@cache
def english_counts(year):
    """Return the census count of 2021, or a later estimate."""
    if year == study("england_wales").base_year:
        return _listed(study("england_wales").population.sel(year=year))
    return _by_five_years(pd.read_csv(DATA / "england_later" / "population_2022_2024.csv.gz").query("year == @year"))


def against_ons():
    """Score ONS's projections and ours from the same years, on England's districts."""
    rows = []
    for first, file in OFFICIAL.items():
        ours, theirs = zc.project(zc.calibrate(study("england_wales").known_in(first)), to=2024), pd.read_csv(file)
        for last in (2021, 2024):
            official = _by_five_years(theirs[theirs.year == last])
            counted = english_counts(last).reindex_like(official).to_numpy()[:, None]
            for name, found in (("official", official), ("gravity", _listed(ours.population.sel(year=last)))):
                errors = scores(found.reindex_like(official).to_numpy()[:, None], counted)
                rows.append({"case": f"ONS, {first} to {last}", "model": name, **errors})
    return pd.DataFrame(rows)


def against_hauer():
    """Score Hauer's projection of US counties and ours, from 2015 to 2020."""
    file = DATA / "past_projections" / "hauer_2015based_ssp2.csv.gz"
    table = zc.backtest(study("us_counties"), 2015, models=["gravity"], against=file).table
    table = table.replace({"model": {"hauer_2015based_ssp2": "official"}}).query("model in ['gravity', 'official']")
    return table.assign(case="Hauer, 2015 to 2020")
