"""The ways of closing a system of zones to the rest of the world (Rees 1984, choices, section 5)."""

from dataclasses import replace

import numpy as np

from zonecast.accounts import Accounts, Rates, base_rates
from zonecast.accounts.rates import occurrence_exposure
from zonecast.study.config import Closure


def gross_rates(accounts: Accounts) -> Rates:
    """Derive rates that hold each direction of external migration twice, as counts and as rates, to choose from.

    A rate of immigration is an admission rate: immigrants for each person at risk in the zone.
    """
    admission = occurrence_exposure(accounts.immigration, accounts.at_risk, accounts.ages.duration)
    return replace(base_rates(accounts), emigrants=accounts.emigration, immigration=admission)


def close(gross: Rates, closure: Closure, inward: float = 1.0, outward: float = 1.0) -> Rates:
    """Keep each direction of `gross_rates` as a count, a rate or nothing, times `inward` and `outward`.

    Under "world", immigrants are a fixed rate of the world's population, so the caller makes `inward` grow.
    """
    coming, going, none = inward * gross.immigrants, outward * gross.emigrants, np.zeros_like(gross.immigrants)
    admission, leaving = inward * gross.immigration, outward * gross.emigration
    if closure.startswith("net"):
        coming, going = np.maximum(coming - going, 0), np.maximum(going - coming, 0)
        admission, leaving = np.maximum(admission - leaving, 0), np.maximum(leaving - admission, 0)
    immigrants, emigrants, immigration, emigration = {
        "none": (none, none, none, none),
        "net-flows": (coming, going, none, none),
        "net-rates": (none, none, admission, leaving),
        "gross-flows": (coming, going, none, none),
        "gross-rates": (none, none, admission, leaving),
        "in-flows-out-rates": (coming, none, none, leaving),
        "in-rates-out-flows": (none, going, admission, none),
        "world": (coming, none, none, leaving),
    }[closure]
    return replace(gross, immigrants=immigrants, emigrants=emigrants, immigration=immigration, emigration=emigration)
