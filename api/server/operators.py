"""Starts the interfaces that ISPs' software speaks: the command line and SNMP."""

from collections.abc import Mapping
from contextlib import AsyncExitStack

from ..command_line.smartax.commands import SMARTAX
from ..command_line.telnet import TelnetServer
from ..login.account import Account
from ..shelf.shelf import Shelf
from ..snmp.agent import SnmpAgent
from ..snmp.settings import SnmpSettings
from .sockets import Address


async def start_operator_interfaces(
    wanted: Mapping[str, Address],
    shelf: Shelf,
    account: Account | None,
    snmp_settings: SnmpSettings,
    stack: AsyncExitStack,
) -> dict[str, Address]:
    """Return where each one listens. The stack stops them."""
    addresses = {}
    if account and "ssh" in wanted:
        from ..command_line.ssh import make_ssh_server

        ssh = make_ssh_server(SMARTAX, shelf, account)
        addresses["ssh"] = await ssh.start(wanted["ssh"], "SSH")
        stack.push_async_callback(ssh.stop)
    if account and "telnet" in wanted:
        telnet = TelnetServer(SMARTAX, shelf, account)
        addresses["telnet"] = await telnet.start(wanted["telnet"])
        stack.push_async_callback(telnet.stop)
    if "snmp" in wanted:
        agent = SnmpAgent(shelf, snmp_settings)
        addresses["snmp"] = await agent.start(wanted["snmp"])
        stack.push_async_callback(agent.stop)
    return addresses
