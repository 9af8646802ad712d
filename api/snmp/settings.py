"""Who may read and write over SNMP, and where traps go."""

import os
from typing import NamedTuple

from ...lab.addresses import Address
from ...protocol.errors import ConfigError
from ...protocol.link.datagrams import is_loopback

READ_VARIABLE = "PONEMU_SNMP_COMMUNITY"
WRITE_VARIABLE = "PONEMU_SNMP_WRITE_COMMUNITY"
MAX_COMMUNITY_CHARACTERS = 64
_WELL_KNOWN_COMMUNITY = "public"


class SnmpSettings(NamedTuple):
    """The options of `--snmp`. Without a write community, nothing can be set."""

    read_community: str | None = None
    write_community: str | None = None
    trap_receiver: Address | None = None

    def completed(self, agent: Address | None) -> "SnmpSettings":
        """Return the settings for an agent's address, with what the environment and the defaults add."""
        if agent is None:
            if any(self):
                raise ConfigError("--snmp-community, --snmp-write-community and --snmp-trap need --snmp")
            return self
        host = agent[0]
        read = self.read_community or os.environ.get(READ_VARIABLE)
        write = self.write_community or os.environ.get(WRITE_VARIABLE) or None
        if not read and not is_loopback(host):
            raise ConfigError(f"--snmp: {host} is not loopback, so it needs --snmp-community or {READ_VARIABLE}")
        read = read or _WELL_KNOWN_COMMUNITY
        if read == write:
            raise ConfigError("--snmp-write-community: must differ from the read community, which may set nothing")
        if any(len(one) > MAX_COMMUNITY_CHARACTERS or not one.isprintable() for one in (read, write or "")):
            raise ConfigError(f"--snmp: a community has up to {MAX_COMMUNITY_CHARACTERS} printable characters")
        if self.trap_receiver and not self.trap_receiver[1]:
            raise ConfigError("--snmp-trap: needs the receiver's port, which is usually 162")
        return SnmpSettings(read, write, self.trap_receiver)
