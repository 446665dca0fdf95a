"""The exception tree."""


class ClientError(Exception):
    """The base of every error that the client raises on purpose."""


class RefusedError(ClientError):
    """The service, or something in its place, said no and would say so again."""

    def __init__(self, status: int, detail: str, *, by: str = "the service") -> None:
        super().__init__(f"{by} answered {status}: {detail}")
        self.status, self.detail = status, detail


class SpoolFullError(ClientError):
    """The outage has outlasted the spool. Nothing already added is lost."""
