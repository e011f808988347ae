"""The ways the service can be unable to work. Unlike a refusal, none is the caller's fault, and all can pass."""


class Outage(Exception):
    """The same work may succeed later; `status` is the HTTP status that says so."""

    status = 503

    @property
    def cause(self) -> str:
        """In one line, what the driver said. It can name hosts and users, and is for the operator alone."""
        return str(getattr(self.__cause__, "orig", None) or self.__cause__ or "").strip().partition("\n")[0]


class StorageFull(Outage):
    status = 507
