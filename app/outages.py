"""The ways the service can be unable to work. Unlike a refusal, none is the caller's fault, and all can pass."""


class Outage(Exception):
    """The same work may succeed later; `status` is the HTTP status that says so."""

    status = 503


class StorageFull(Outage):
    status = 507
