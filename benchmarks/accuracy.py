"""Rewrite the tables of docs/accuracy.md: python benchmarks/accuracy.py [SECTION ...]."""

import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from pages import DATA, fill, table

import zonecast as zc

BACKTESTS = [
    ("us_counties", 2005, 2020),
    ("us_counties", 2010, 2020),
    ("new_zealand", 2006, 2016),
    ("england_wales", 2015, 2020),
    ("iceland", 2013, 2018),
]
ALTERNATIVES = [
    {},
    {"accounts": "forecast"},
    {"persistence": 1.0},
    {"base_period": 10},
    {"gamma": 0.0},
    {"gamma": 1.0},
    {"trend": False},
    {"gmr_bounds": [0.8, 1.2]},
    {"fertility_trend": False},
    {"arrival_profiles": False},
    {"clusters": 1},
]


@cache
def study(name):
    """Load a real study."""
    return zc.load(DATA / name)


@cache
def backtest(name, first, last):
    """Backtest every model."""
    return zc.backtest(study(name), first, to=last)


def backtests():
    """Score each model and baseline in the last year of each backtest."""
    last = {f"{n} {a}-{b}": backtest(n, a, b).table.query(f"year == {b}").set_index("model") for n, a, b in BACKTESTS}
    parts = []
    for score, title in (
        ("age_wape", "By zone, sex and age"),
        ("mape", "Zone totals, mean"),
        ("medape", "Zone totals, median"),
    ):
        frame = (
            pd.DataFrame({case: rows[score] for case, rows in last.items()})
            .loc[next(iter(last.values())).index]
            .round(2)
        )
        texts = frame.map("{:.2f}".format).replace("nan", "no flows")
        parts.append(
            table(
                [title, *frame.columns], texts.mask(frame == frame.min(), "**" + texts + "**").reset_index().to_numpy()
            )
        )
    return parts


def comparisons():
    """Measure each model against the full matrix."""
    names = ["new_zealand", "iceland", "england_wales", "us_counties"]
    frames = [zc.compare(study(name)).table.set_index("model") for name in names]
    rows = [
        [m, *(f"{f.inputs[m]:,} / {f.zone_mape[m]:.2f} / {f.age_wape[m]:.2f}" for f in frames)] for m in frames[0].index
    ]
    return [table(["inputs / zone_mape / age_wape", *names], rows)]


def flows():
    """Fit England and Wales's census matrix to its own totals, and predict later flows elsewhere."""
    models, census = ["full", "gravity", "gravity-by-age", "gravity-links", "gravity-minimal"], study("england_wales")
    census = replace(census, tables=tuple(t for t in census.tables if t.kind not in ("in_migration", "out_migration")))
    fitted = zc.compare(census.with_settings(accounts="forecast"), to=2022, models=models).table
    found = {"england_wales, fitted to the census matrix and its own totals": fitted}
    for name, first, last in BACKTESTS:
        if len(later := backtest(name, first, last).flows):
            found[f"{name}, {later['from'][0]}-{later.to[0]} predicted from {first}"] = later
    rows = [[case, *frame.set_index("model").cpc[models].map("{:.3f}".format)] for case, frame in found.items()]
    return [table(["Common part of flows", *models], rows)]


def coverage():
    """Count the zones whose observed total fell within the 80% interval."""
    rows = []
    for name, first, last in BACKTESTS:
        scored = zc.backtest(study(name), first, to=last, models=["gravity"], draws=200).table.dropna()
        shares = ", ".join(f"{row.coverage80:.0f} in {row.year}" for row in scored.itertuples())
        rows.append([f"{name} from {first}", f"{len(study(name).zones):,}", shares])
    return [table(["Backtest", "Zones", "Within the 80% interval, %"], rows)]


def england():
    """Set England in 2043 beside ONS's 2018-based principal projection."""
    official = pd.read_csv(DATA / "england_wales" / "projection_ons_2018based.csv.gz").groupby("year").population.sum()
    people = zc.project(zc.calibrate(study("england_wales")), to=2043).population.sum(["sex", "age"])
    own = people.sel(zone=people.zone.str.startswith("E")).sum("zone").to_series()
    rows = [
        [y, f"{own[y]:,.0f}", f"{official[y]:,.0f}", f"{own[y] / official[y] - 1:+.1%}"] for y in (2021, 2028, 2043)
    ]
    return [table(["Year", "zonecast", "ONS, 2018-based", "Difference"], rows)]


def defaults():
    """Change one setting at a time."""
    rows = []
    for settings in ALTERNATIVES:
        runs = [zc.backtest(study(n).with_settings(**settings), a, to=b, models=["gravity"]) for n, a, b in BACKTESTS]
        errors = [run.table.query("model == 'gravity'")[["mape", "age_wape"]].to_numpy()[-1] for run in runs]
        name = "".join(f"`{key} = {str(value).lower()}`" for key, value in settings.items()) or "the defaults"
        rows.append([name, *map("{:.2f}".format, np.exp(np.log(errors).mean(axis=0)))])
    return [table(["Setting", "Zone totals, mean", "By zone, sex and age"], rows)]


if __name__ == "__main__":
    for section in (backtests, comparisons, coverage, flows, england, defaults):
        if section.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            fill("accuracy.md", section.__name__, *section())
