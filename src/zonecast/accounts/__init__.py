"""From tables of mixed detail to consistent base-period counts and rates by period-cohort."""

from zonecast.accounts.accounts import Accounts
from zonecast.accounts.build import Base, build_accounts
from zonecast.accounts.flows import Flows
from zonecast.accounts.rates import Rates, base_rates, out_rates

__all__ = ["Accounts", "Base", "Flows", "Rates", "base_rates", "build_accounts", "out_rates"]
