"""Two seeded properties of whole studies. ZONECAST_WORLDS=1000 runs each at length."""

import os

import numpy as np
import pytest
from simulation import BASE, EVENTS, FIRST, LAST, full_tables, simulate, tabulate, write_world
from support import assert_sound

import zonecast as zc

pytestmark = pytest.mark.slow

SEEDS = range(int(os.environ.get("ZONECAST_WORLDS", "25")))
YEARS = LAST - BASE


def log_uniform(random, low, high):
    return np.exp(random.uniform(np.log(low), np.log(high)))


def totals(folder):
    result = zc.project(zc.calibrate(zc.load(folder)), to=LAST)
    assert np.isfinite(result.population).all()
    assert_sound(result.components, result.population)
    return result.population[-1].sum(["sex", "age"]).to_numpy(), result


def observe(random, world):
    """Take any subset of tables in any detail, with chance variation and zeros left out, each off by up to 25%."""
    error = random.choice([0, random.uniform(0, 0.25)])
    width = 1 if len(world.zones) < 30 and random.random() < 0.3 else 5
    counted = [[BASE], [FIRST, BASE], list(range(FIRST, BASE + 1))][random.integers(3)]
    people = tabulate(world, "population", counted, width=width)
    # The base year is the truth's own start; an earlier count is off in each zone, or in all.
    miscount = 1 + error * random.uniform(-1, 1, random.choice([1, len(world.zones)])) * (random.random() < 0.3)
    off = np.resize(miscount, len(world.zones))[people.zone.str[1:].astype(int)] ** (
        (BASE - people.year) / (BASE - FIRST)
    )
    tables = {"population": people.assign(value=np.floor(people.value * off + random.random(len(people))))}
    for kind in (kind for kind in EVENTS if random.random() < 0.6):
        by = [
            name
            for name in ("zone", "sex", "age")
            if random.random() < 0.7 or (name, kind[-10:]) == ("zone", "_migration")
        ]
        rows = tabulate(world, kind, list(range(BASE - random.choice([1, 5]), BASE)), width=width, by=by)
        rows = rows.assign(value=random.poisson(rows.value * (1 + error * random.uniform(-1, 1))))
        rows = rows[rows.value > 0] if random.random() < 0.5 else rows
        if len(rows):
            tables[kind] = rows
    return tables, error, float(np.abs(np.log(miscount)).max()) * (len(counted) > 1)


def allowance(world, tables, error, miscount):
    """The error that the tables' own faults and gaps allow in the zones' totals, as a share of all people."""
    people, zones = world.people[BASE].sum(), len(world.zones)
    growth = np.log(world.people[BASE].sum(axis=(1, 2)) / world.people[FIRST].sum(axis=(1, 2))) / (BASE - FIRST)
    uneven = np.average(np.abs(growth - np.median(growth)), weights=world.people[BASE].sum(axis=(1, 2)))
    turnover = {kind: world.yearly(kind) for kind in ("births", "deaths", "immigration", "emigration")}
    if tables["population"].year.nunique() > 1 and len(tables) > 1:
        # The counts set growth. A third of what they correct is expected to pass, and a miscount is carried on.
        unknown = sum(rate * (error if kind in tables else 1) for kind, rate in turnover.items()) / 3
        unknown += miscount / (BASE - FIRST) + error * world.yearly("flows") / 3
    else:
        unknown = sum(rate * (error if kind in tables else 1) for kind, rate in turnover.items())
        unknown += error * world.yearly("flows")
    if not tables.keys() & {"flows"} and not tables.keys() >= {"in_migration", "out_migration"}:
        unknown += 0.01 + world.yearly("flows") / 3  # where migrants go is assumed
    chance = 4 * np.sqrt(zones / people)
    return 0.02 + np.expm1(YEARS * (0.8 * unknown + 0.5 * uneven)) + chance


@pytest.mark.parametrize("seed", SEEDS)
def test_any_true_population_is_projected_near_the_truth(seed, tmp_path, record_property):
    random = np.random.default_rng([1, seed])
    moving = random.choice([0, log_uniform(random, 1e-4, 0.3), random.uniform(0, 0.3)], p=[0.1, 0.5, 0.4])
    world = simulate(random, round(log_uniform(random, 2, 200)), log_uniform(random, 50, 1e7), moving)
    tables, error, miscount = observe(random, world)
    found, _ = totals(write_world(tmp_path, world, tables))
    truth = world.people[LAST].sum(axis=(1, 2))
    missed, allowed = np.abs(found - truth).sum() / truth.sum(), allowance(world, tables, error, miscount)
    record_property("people", float(truth.sum()))
    record_property("missed", float(missed))
    assert missed < allowed


def spoil(random, tables):
    """Drop or rescale the rows of one table that share up to three labels, or rescale all. Return what was done."""
    kind = random.choice([*tables, "population"])
    rows = tables[kind]
    labels = list(random.choice(rows.columns[:-1], random.integers(0, 4), replace=False))
    chosen = rows.iloc[random.choice(len(rows), p=rows.value / rows.value.sum())]
    part = (rows[labels] == chosen[labels]).all(axis=1)
    factor = random.choice([0.001, 0.01, 0.1, 10, 100, 1000]) if not labels or random.random() < 0.5 else None
    tables[kind] = rows[~part] if factor is None else rows.assign(value=rows.value * np.where(part, factor, 1))
    return kind, chosen[labels].to_dict(), factor


def is_another_valid_study(world, kind, labels, factor):
    """Tell whether real studies look the same: a zone with a campus, or all migration at another usual level."""
    is_campus = factor == 10 and "zone" in labels and "year" not in labels and labels.get("age") in ("15-19", "20-24")
    if is_campus and kind not in ("births", "deaths"):
        return True
    return kind in EVENTS[2:] and not labels and factor * world.yearly(kind) < (0.4 if kind in EVENTS[2:5] else 0.12)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_spoiled_study_is_unchanged_or_warned_of_or_refused(seed, tmp_path, record_property):
    random = np.random.default_rng([2, seed])
    zones = round(log_uniform(random, 2, 30))
    world = simulate(random, zones, zones * log_uniform(random, 1e4, 1e6), log_uniform(random, 0.002, 0.15))
    tables = full_tables(world, ["births", "deaths", *(kind for kind in EVENTS[2:] if random.random() < 0.6)])
    tables = {kind: rows for kind, rows in tables.items() if rows.value.any()}
    if random.random() < 0.3:
        tables["population"] = tables["population"].query(f"year == {BASE}")
    whole, before = totals(write_world(tmp_path / "whole", world, tables))
    done = spoil(random, tables)
    try:
        found, after = totals(write_world(tmp_path / "spoiled", world, tables))
        outcome = "warned" if set(after.warnings) - set(before.warnings) else "unchanged"
    except zc.InputError as error:
        outcome = "refused" if ".csv" in str(error) else f"refused without naming a file: {error}"
    if outcome == "unchanged" and not np.allclose(found, whole, rtol=0.05):
        outcome = "another valid study" if is_another_valid_study(world, *done) else "changed in silence"
    record_property("outcome", outcome)
    assert outcome in ("unchanged", "warned", "refused", "another valid study"), done
