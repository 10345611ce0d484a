"""The schema of study.toml, format 1."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from zonecast._errors import InputError
from zonecast.study.kinds import KINDS
from zonecast.tables import TableSpec
from zonecast.tables.documents import Positive, Schema, Share, Text, Texts, as_list, as_table, read_toml, validated

AccountsMethod = Literal["forecast", "backcast", "no-emigration", "constrained"]
Closure = Literal[
    "none", "net-flows", "net-rates", "gross-flows", "gross-rates", "in-flows-out-rates", "in-rates-out-flows", "world"
]
Decay = Literal["power", "exponential"]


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
