"""The schema of study.toml, format 1."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from zonecast._errors import InputError, nearest
from zonecast.study.documents import Schema, read_toml, validated
from zonecast.study.kinds import GROUP_COLUMNS, KINDS, ZONE_COLUMNS

Measure = Literal["moves", "transitions", "last_residence"]
AccountsMethod = Literal["forecast", "backcast", "no-emigration", "constrained"]
Closure = Literal[
    "none", "net-flows", "net-rates", "gross-flows", "gross-rates", "in-flows-out-rates", "in-rates-out-flows", "world"
]
Holds = Literal["rates", "death-probabilities", "survival-probabilities", "survival-ratios", "survivors"]
Decay = Literal["power", "exponential"]
Positive = Annotated[float, Field(gt=0)]
Share = Annotated[float, Field(ge=0, le=1)]


def as_list(value: Any) -> Any:
    """Let a single value stand for a list of one."""
    return value if isinstance(value, list | tuple) else [value]


def as_table(value: Any) -> Any:
    """Let a file's name stand for a table with no other keys."""
    return {"file": value} if isinstance(value, str) else value


def as_text(value: Any) -> Any:
    """Let a whole number stand for its text, as for a year or a code."""
    return str(value) if type(value) is int else value


Text = Annotated[str, BeforeValidator(as_text)]
Texts = Annotated[tuple[Text, ...], BeforeValidator(as_list)]
ROLES = ("year", "zone", "origin", "destination", "sex", "age", *GROUP_COLUMNS)


def _only(allowed: tuple[str, ...], table: dict[str, Any]) -> dict[str, Any]:
    if unknown := [f"{key!r}{nearest(key, allowed)}" for key in table if key not in allowed]:
        raise ValueError(f"unknown key {', '.join(unknown)}. The keys are {', '.join(allowed)}.")
    return table


class Lookup(Schema):
    """A file that takes a table's codes, in the column `from`, to the study's zones, in the column `to`."""

    file: str
    source: str | None = Field(None, alias="from")
    to: str | None = None


class TableSpec(Schema):
    """One table: where it is, what its figures mean, and whatever of its form cannot be guessed."""

    file: str
    interval: Annotated[int, Field(ge=1, le=25)] = 1
    age_at: Literal["event", "start", "end"] = "event"
    measure: Measure = "moves"
    absent: Literal["zero", "unknown"] = "zero"
    holds: Holds | None = None
    breaks: Annotated[tuple[int, ...], BeforeValidator(as_list)] = ()

    member: str | None = None
    sheet: Texts = ()
    encoding: str | None = None
    separator: Annotated[str, Field(pattern=r"^[\t -!#-~]$")] | None = None
    decimal: Literal[".", ","] | None = None
    header_row: int | None = None
    columns: Annotated[dict[str, Text], AfterValidator(partial(_only, (*ROLES, "value")))] = Field(default_factory=dict)
    ignore: Texts = ()
    rows: Literal["origin", "destination"] | None = None
    fixed: Annotated[dict[str, Text], AfterValidator(partial(_only, ROLES))] = Field(default_factory=dict)
    where: dict[str, Texts] = Field(default_factory=dict)
    labels: Annotated[dict[str, dict[str, Text]], AfterValidator(partial(_only, ROLES))] = Field(default_factory=dict)
    lookup: Annotated[Lookup | None, BeforeValidator(as_table)] = None
    drop: Texts = ()
    outside: Texts = ()
    missing: Texts = ()
    year_is: Literal["start", "end"] = "start"
    times: Positive = 1.0
    add_up: bool = False

    @property
    def joins_zones(self) -> bool:
        """Whether several of the table's places may be one zone, or all be outside."""
        return bool(self.lookup or self.outside or self.labels.keys() & set(ZONE_COLUMNS))


class ZonesSpec(Schema):
    """[zones]: the boundaries, or a table of coordinates."""

    file: str
    layer: str | None = None
    crs: Text | None = None
    columns: dict[Literal["zone", "name", "region", "x", "y", "centre"], str] = Field(default_factory=dict)
    attributes: str | None = None
    costs: Annotated[TableSpec | None, BeforeValidator(as_table)] = None
    merge: str | None = None
    drop: Texts = ()


Tables = Annotated[tuple[TableSpec, ...], BeforeValidator(as_list)]


class Settings(Schema):
    """[model]: every choice that has a default. docs/study.md explains each."""

    step: Annotated[int, Field(ge=1, le=10)] | None = None
    base_period: Annotated[int, Field(ge=1, le=50)] = 5
    accounts: AccountsMethod | None = None
    persistence: Share = 0.67
    stayers: Literal["counted", "end-population", "deaths", "iterative"] | None = None
    closure: Closure = "in-flows-out-rates"
    world_growth: Annotated[float, Field(ge=-0.05, le=0.05)] = 0.01
    beta: Annotated[float, Field(ge=0, le=20)] | None = None
    decay: Decay = "power"
    adjacency: bool = True
    attractiveness: str = "calibrated"
    covariates: Annotated[tuple[str, ...], BeforeValidator(as_list)] = ()
    gamma: Annotated[float, Field(ge=0, le=1.5)] = 0.25
    gmr: Annotated[float, Field(ge=0, le=100)] | str | None = None
    trend: bool = True
    trend_damping: Share = 0.8
    gmr_bounds: tuple[Share, Annotated[float, Field(ge=1)]] = (0.95, 1.05)
    clusters: Annotated[int, Field(ge=1)] | None = None
    arrival_profiles: bool = True
    links: Annotated[int, Field(ge=1, le=100)] = 4
    tfr: Annotated[float, Field(ge=0, le=15)] | None = None
    life_expectancy: Annotated[float, Field(ge=20, le=110)] | None = None
    mortality_improvement: Annotated[float, Field(ge=-0.1, le=0.1)] | None = None
    mortality_schedule: Literal["observed", "heligman-pollard", "multiexponential"] = "observed"
    fertility_trend: bool = True
    fertility_schedule: Literal["observed", "double-exponential"] = "observed"
    fertility_shape: Literal["fixed", "moving"] = "fixed"
    sex_ratio_at_birth: Annotated[float, Field(gt=0.5, lt=2)] | None = None
    seed: Annotated[int, Field(ge=0)] = 0

    @model_validator(mode="after")
    def _one_source_of_attractiveness(self) -> Self:
        if self.covariates and self.attractiveness != "calibrated":
            raise ValueError("covariates and attractiveness both set W. Keep one of them.")
        return self


class GroupsSpec(Schema):
    """[groups]: the group of newborns and of immigrants, and the extra pull of the zone of birth."""

    newborns: Text | None = None
    immigrants: Text | None = None
    home_pull: Positive | None = None


class Future(Schema):
    """[future]: figures for the years of the projection, and a national population to scale it to."""

    population: Tables = ()
    births: Tables = ()
    fertility: Tables = ()
    deaths: Tables = ()
    mortality: Tables = ()
    flows: Tables = ()
    out_migration: Tables = ()
    in_migration: Tables = ()
    immigration: Tables = ()
    emigration: Tables = ()
    net_external: Tables = ()


class Config(Schema):
    """A whole study.toml."""

    format: Literal[1] = 1
    name: str = ""
    credit: str = ""
    assumptions: tuple[str, ...] = ()
    base_year: int | None = None
    zones: ZonesSpec
    population: Tables
    births: Tables = ()
    fertility: Tables = ()
    deaths: Tables = ()
    mortality: Tables = ()
    flows: Tables = ()
    out_migration: Tables = ()
    in_migration: Tables = ()
    stayers: Tables = ()
    immigration: Tables = ()
    emigration: Tables = ()
    net_external: Tables = ()
    transitions: Tables = ()
    groups: GroupsSpec = GroupsSpec()
    future: Future = Future()
    model: Settings = Settings()


def read_config(path: Path) -> tuple[Config, Path | None]:
    """Read a study's settings, given its folder or its TOML file; also return that file, if there is one.

    Files with the default names are picked up, except that once study.toml names any table of events, it must
    name them all.
    """
    if not path.exists():
        raise InputError(f"{path}: no such study. Give its folder or its study.toml.")
    file, folder = (path / "study.toml", path) if path.is_dir() else (path, path.parent)
    if not file.exists():  # Notepad adds .txt
        file = next(
            (other for other in folder.iterdir() if other.name.lower() in ("study.toml", "study.toml.txt")), file
        )
    document = read_toml(file) if file.exists() else {}
    declared = document.keys() & KINDS.keys() - {"population"}
    for kind in ("zones", "population") if declared else ("zones", *KINDS):
        if kind not in document and (found := _default_file(folder, kind)):
            document[kind] = {"file": found}
    missing = [
        f"{folder}: no {kind} found. Add {example}, or name the file under [{kind}] in study.toml."
        for kind, example in (("zones", "zones.geojson"), ("population", "population.csv"))
        if kind not in document
    ]
    try:
        return validated(Config, document, file.name), file if file.exists() else None
    except InputError as error:
        others = [problem for problem in error.problems if not (missing and "is needed" in problem)]
        raise InputError(*missing, *others) from None


def _default_file(folder: Path, kind: str) -> str | None:
    companions = {".dbf", ".shx", ".prj", ".cpg", ".sbn", ".sbx", ".qix", ".qmd", ".xml", ".bak", ".md"}
    names = sorted(
        path.name
        for path in folder.iterdir()
        if path.name.lower().startswith(f"{kind}.") and path.suffix.lower() not in companions
    )
    if len(names) > 1:
        raise InputError(f"{folder}: {' and '.join(names)} could each be the {kind}. Name one in study.toml.")
    return names[0] if names else None
