"""From tables of mixed detail to consistent base-period counts and rates by period-cohort."""

from zonecast.accounts.accounts import Accounts
from zonecast.accounts.base import Base, build_accounts
from zonecast.accounts.conversions import convert_interval, three_face, transitions_from_last_residence
from zonecast.accounts.flows import Flows
from zonecast.accounts.matrices import movement_accounts, tabulate_lives, transition_accounts
from zonecast.accounts.rates import Rates, base_rates, out_rates

__all__ = [
    "Accounts",
    "Base",
    "Flows",
    "Rates",
    "base_rates",
    "build_accounts",
    "convert_interval",
    "movement_accounts",
    "out_rates",
    "tabulate_lives",
    "three_face",
    "transition_accounts",
    "transitions_from_last_residence",
]
