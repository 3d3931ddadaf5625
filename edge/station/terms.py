"""The types of the records that commands and routes handle. This imports little, so that `--help` starts quickly."""

from edge.store.audit import Kind as AuditKind
from edge.store.people import FollowUpStatus, Medication, Person
from edge.store.readings import Reading, Strips

__all__ = ["AuditKind", "FollowUpStatus", "Medication", "Person", "Reading", "Strips"]
