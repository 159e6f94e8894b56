"""The audit: a search for infeasible leases, losses, deficits and profitable lies."""

from market.auditing.family import audit_family, audit_family_groups, audit_family_lies
from market.auditing.findings import Audit
from market.auditing.single import audit, audit_groups, audit_lies

__all__ = [
    "Audit",
    "audit",
    "audit_family",
    "audit_family_groups",
    "audit_family_lies",
    "audit_groups",
    "audit_lies",
]
