"""The ways of closing a system of zones to the rest of the world (Rees 1984, choices, section 5)."""

from dataclasses import replace

import numpy as np

from zonecast.accounts import Accounts, Rates, base_rates
from zonecast.accounts.rates import occurrence_exposure
from zonecast.study.config import Closure


def gross_rates(accounts: Accounts) -> Rates:
    """Derive rates that hold each direction of external migration twice, as counts and as rates, to choose from.

    A rate of immigration is an admission rate: immigrants for each person-year at risk in the zone (Rees 1984,
    choices, eq. 4).
    """
    admission = occurrence_exposure(accounts.immigration, accounts.at_risk, accounts.ages.duration)
    return replace(base_rates(accounts), emigrants=accounts.emigration, immigration=admission)


def close(gross: Rates, closure: Closure, inward: float = 1.0, outward: float = 1.0) -> Rates:
    """Keep each direction of `gross_rates` as a count, a rate or nothing, times `inward` and `outward`.

    Under "world", immigrants are a fixed rate of the world's population, so the caller makes `inward` grow.
    """
    in_count, out_count = inward * gross.immigrants, outward * gross.emigrants
    in_rate, out_rate = inward * gross.immigration, outward * gross.emigration
    if closure in ("net-flows", "net-rates"):
        in_count, out_count = np.maximum(in_count - out_count, 0), np.maximum(out_count - in_count, 0)
        in_rate, out_rate = np.maximum(in_rate - out_rate, 0), np.maximum(out_rate - in_rate, 0)
    none = np.zeros_like(in_count)
    immigrants, emigrants, immigration, emigration = {
        "none": (none, none, none, none),  # section 5.1
        "net-flows": (in_count, out_count, none, none),  # 5.2
        "net-rates": (none, none, in_rate, out_rate),
        "gross-flows": (in_count, out_count, none, none),  # 5.3
        "gross-rates": (none, none, in_rate, out_rate),
        "in-flows-out-rates": (in_count, none, none, out_rate),  # 5.4
        "in-rates-out-flows": (none, out_count, in_rate, none),
        "world": (in_count, none, none, out_rate),  # 5.5
    }[closure]
    return replace(gross, immigrants=immigrants, emigrants=emigrants, immigration=immigration, emigration=emigration)
