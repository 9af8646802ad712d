"""What an error of a link's socket means. Both ends send again after a loss, so most errors need no action."""

import errno

_MAX_REFUSED_SENDS = 3
_PASSING = {errno.ENOBUFS, errno.EAGAIN, errno.ENETDOWN, errno.ENETUNREACH, errno.EHOSTDOWN, errno.EHOSTUNREACH}


class SendFailures:
    """The sends to one peer that have failed since the exchange with it last moved on."""

    def __init__(self) -> None:
        self.last: OSError | None = None
        self._refusals = 0

    def add(self, error: Exception) -> None:
        """Count an error of the socket. That nobody listens at the other end is silence, and no failure."""
        if isinstance(error, OSError) and not isinstance(error, ConnectionError):
            self.last = error
            self._refusals += error.errno not in _PASSING

    def clear(self) -> None:
        self.last = None
        self._refusals = 0

    @property
    def is_hopeless(self) -> bool:
        """Whether the system keeps refusing the datagram itself, so that sending it again cannot help."""
        return self._refusals >= _MAX_REFUSED_SENDS

    @property
    def is_too_long(self) -> bool:
        return self.last is not None and self.last.errno == errno.EMSGSIZE

    def __str__(self) -> str:
        return f"a datagram cannot be sent: {self.last.strerror or self.last}" if self.last else ""
