"""The further terms of a saved gravity model: [deterrence.terms] in model.toml, and columns of model_zones.csv."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from zonecast._arrays import Array
from zonecast.model.saved_tables import SavedTable
from zonecast.spatial.destinations import FullerCurve
from zonecast.spatial.terms import Terms
from zonecast.study.config import MOST_BETA
from zonecast.tables.documents import Positive, Schema

COMMENT = (
    "The fuller curve of all ages, in place of the plain one with plain_beta and plain_adjacency.",
    "adjacency and region are factors. bend and reach turn about the distance `middle`.",
    "model_zones.csv has each zone's reach, traits and opportunities.",
)

_Coefficient = Annotated[float, Field(ge=-MOST_BETA, le=MOST_BETA)]
_FACTORS = ("adjacency", "region")  # saved as factors, and held as their logs


class SavedTerms(Schema):
    """[deterrence.terms]."""

    plain_beta: _Coefficient
    plain_adjacency: Positive
    middle: Positive
    beta: _Coefficient
    adjacency: Positive | None = None
    bend: _Coefficient | None = None
    opportunities: _Coefficient | None = None
    region: Positive | None = None
    reach: bool = False
    traits: Annotated[int, Field(ge=0)] = 0


def terms_to_save(fuller: FullerCurve) -> tuple[dict[str, Any], dict[str, Array]]:
    """Return the keys of [deterrence.terms], and the columns by zone."""
    terms = fuller.terms
    keys: dict[str, Any] = {
        "plain_beta": fuller.beta,
        "plain_adjacency": fuller.adjacency,
        "middle": float(np.exp(terms.centre)),
    }
    keys |= {name: float(np.exp(value)) if name in _FACTORS else value for name, value in terms.coefficients.items()}
    keys |= {"reach": terms.reach is not None, "traits": 0 if terms.traits is None else terms.traits.shape[1]}
    return keys, ({"opportunities": fuller.people} if "opportunities" in keys else {}) | terms.by_zone


def saved_terms(saved: SavedTerms, by_zone: SavedTable) -> FullerCurve:
    """Read them back."""
    given = saved.model_dump(include={"beta", "adjacency", "bend", "opportunities", "region"}, exclude_none=True)
    coefficients = {name: float(np.log(value)) if name in _FACTORS else value for name, value in given.items()}

    def column(name: str) -> Array:
        return by_zone.column(name, least=-MOST_BETA, most=MOST_BETA)

    traits = np.column_stack([column(f"trait_{k + 1}") for k in range(saved.traits)]) if saved.traits else None
    terms = Terms(coefficients, float(np.log(saved.middle)), column("reach") if saved.reach else None, traits)
    people = by_zone.column("opportunities") if "opportunities" in given else np.ones(len(by_zone.zones))
    return FullerCurve(terms, people, saved.plain_beta, saved.plain_adjacency)
