"""A listener's address as users write it."""

from ..protocol.errors import ConfigError
from .config.scalars import shown

LOOPBACK = "127.0.0.1"

Address = tuple[str, int]


def parse_address(text: str, option: str) -> Address:
    """Parse `HOST:PORT` or `[IPV6]:PORT`. Without a host it is loopback."""
    host, _, port = text.strip().rpartition(":")
    bare_ipv6 = ":" in host and not (host.startswith("[") and host.endswith("]"))
    if bare_ipv6 or not (host.isprintable() and port.isdecimal() and len(port) <= 5 and int(port) <= 65535):
        raise ConfigError(f"{option}: {shown(text)} is not HOST:PORT, such as 127.0.0.1:9807 or [::1]:9807")
    return host.strip("[]") or LOOPBACK, int(port)
