"""The ways of closing a system of zones to the rest of the world (Rees 1984, choices, section 5)."""

from dataclasses import replace

import numpy as np

from zonecast.accounts import Accounts, Rates, base_rates
from zonecast.accounts.rates import occurrence_exposure
from zonecast.study.config import Closure


def closed_rates(accounts: Accounts, closure: Closure) -> Rates:
    """Derive rates with each direction of external migration as a fixed count, a rate, or nothing.

    A rate of immigration is an admission rate: immigrants for each person at risk in the zone. Under "world",
    immigrants are a fixed rate of the world's population, and the model makes them grow with it.
    """
    rates, none = base_rates(accounts), np.zeros_like(accounts.start)
    coming, going, emigration = accounts.immigration, accounts.emigration, rates.emigration
    admission = occurrence_exposure(coming, accounts.at_risk, accounts.ages.duration)
    immigrants, emigrants, immigration, emigration = {
        "none": (none, none, none, none),
        "net-flows": (np.maximum(coming - going, 0), np.maximum(going - coming, 0), none, none),
        "net-rates": (none, none, np.maximum(admission - emigration, 0), np.maximum(emigration - admission, 0)),
        "gross-flows": (coming, going, none, none),
        "gross-rates": (none, none, admission, emigration),
        "in-flows-out-rates": (coming, none, none, emigration),
        "in-rates-out-flows": (none, going, admission, none),
        "world": (coming, none, none, emigration),
    }[closure]
    return replace(rates, immigrants=immigrants, emigrants=emigrants, immigration=immigration, emigration=emigration)
