"""The audit: a search for infeasible leases, losses, deficits and profitable lies."""

from market.auditing.family import audit_family
from market.auditing.findings import Audit
from market.auditing.single import audit

__all__ = ["Audit", "audit", "audit_family"]
