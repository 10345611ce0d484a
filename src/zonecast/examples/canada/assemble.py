"""Assemble the built-in example from its published sources: python assemble.py SOURCE_FOLDER.

SOURCES.md names the sources and states the assumptions made here.
"""

import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

# Name, region, and the longitude and latitude of the largest city in 1971
PROVINCES = {
    "NL": ("Newfoundland", "Atlantic", -52.71, 47.56),
    "PE": ("Prince Edward Island", "Atlantic", -63.13, 46.24),
    "NS": ("Nova Scotia", "Atlantic", -63.58, 44.65),
    "NB": ("New Brunswick", "Atlantic", -66.06, 45.27),
    "QC": ("Quebec", "Central", -73.57, 45.50),
    "ON": ("Ontario", "Central", -79.38, 43.65),
    "MB": ("Manitoba", "Prairies", -97.14, 49.90),
    "SK": ("Saskatchewan", "Prairies", -104.62, 50.45),
    "AB": ("Alberta", "Prairies", -113.49, 53.55),
    "BC": ("British Columbia", "Pacific", -123.12, 49.28),
}


def zones(source: Path) -> gpd.GeoDataFrame:
    """Give the provinces names, regions and the centres where their people are."""
    shapes = gpd.read_file(source / "provinces.geojson").set_index("zone").geometry
    table = pd.DataFrame.from_dict(PROVINCES, orient="index", columns=["name", "region", "longitude", "latitude"])
    return gpd.GeoDataFrame(table, geometry=shapes[table.index]).rename_axis("zone").reset_index()


def population(source: Path) -> pd.DataFrame:
    """Split each province's census totals as the nation's population was split by sex and age."""
    totals = pd.read_csv(source / "province_totals_as_shipped.csv", index_col="zone")
    totals.loc["NB", "population_1971"] = 634_557
    national = pd.read_csv(source / "national_population_5yearly.csv")
    national = national.assign(age=national.age.clip(upper=85)).pivot_table("population", ["sex", "age"], "year", "sum")
    tables = []
    for year in (1966, 1971):
        shares = 0.8 * national[year - 1] + 0.2 * national[year + 4]
        people = np.outer(totals[f"population_{year}"], shares / shares.sum()).round().astype(int)
        table = pd.DataFrame(people, totals.index, shares.index).stack(["sex", "age"]).rename("population")
        tables.append(table.reset_index().assign(year=year))
    rows = pd.concat(tables)
    rows["age"] = [f"{age}-{age + 4}" if age < 85 else "85+" for age in rows.age]
    return rows[["year", "zone", "sex", "age", "population"]]


def mortality(source: Path) -> pd.DataFrame:
    """Label the national death rates of 1970 by age group."""
    rates = pd.read_csv(source / "national_mortality.csv").query("year == 1970")
    labels = {0: "0", 1: "1-4", 100: "100+"}
    return rates.assign(age=[labels.get(age, f"{age}-{age + 4}") for age in rates.age]).rename(columns={"mx": "rate"})


def net_external(source: Path, people: float) -> pd.DataFrame:
    """Apply the mean net migration rate of 1960 and 1980, since that of 1970 is a spike."""
    rate = pd.read_csv(source / "national_crude_rates.csv", index_col="year").net_migrants_per_1000[[1960, 1980]].mean()
    return pd.DataFrame({"year": [1966], "count": [round(5 * people * rate / 1000)]})


def main(source: Path, target: Path) -> None:
    """Write the example's tables."""
    zones(source).to_file(target / "zones.geojson", RFC7946="YES", COORDINATE_PRECISION=3, WRITE_NAME="NO")
    people = population(source)
    flows = pd.read_csv(source / "flows_1966_1971.csv").rename(columns={"migrants": "flow"}).assign(year=1966)
    tables = {
        "population": people,
        "flows": flows[["year", "origin", "destination", "flow"]],
        "mortality": mortality(source),
        "net_external": net_external(source, people.population.sum() / 2),
    }
    for name, table in tables.items():
        table.to_csv(target / f"{name}.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(__file__).parent)
