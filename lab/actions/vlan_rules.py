"""The action that gives an ONU the VLAN handling of a real one, from a dump of its MIB."""

from typing import Literal, cast

from pydantic import Field

from ...olt.management import Service
from ...protocol.errors import ActionError
from ...protocol.ethernet.vlan import DEFAULT_ROWS
from ...protocol.omci.codes import Me
from ...protocol.omci.vlan_tables import VlanTables, vlan_tables
from ...protocol.sim.clock import SECOND
from ..dumps import DIALECTS, Dump, read_dump
from ..types import LoadedVlanRules
from .base import OnuAction, Pending
from .context import ActionContext
from .omci import Word, manager_of
from .services import UniIndex

_MAX_DUMP_CHARS = 1_000_000
_MAX_FILTERS = 8
_WAIT_FOR_ONU = 10 * SECOND


class LoadVlanRules(OnuAction):
    """Replaces a UNI's services by one with the rules (class 171) and filters (84) of a MIB dump, to trace them."""

    do: Literal["load_vlan_rules"] = "load_vlan_rules"
    dump: str = Field(max_length=_MAX_DUMP_CHARS, description="The dump's text, in a dialect of `ponemu decode`")
    instance: Word | None = Field(None, description="Which class 171 instance; by default the first that has rules")
    uni: UniIndex = Field(0, description="From 0: Ethernet UNIs, then VEIPs")

    def _tables(self, dump: Dump) -> VlanTables:
        if not dump:
            raise ActionError(f"this is no MIB dump; these are known: {', '.join(each.name for each in DIALECTS)}")
        found = vlan_tables(dump.mib())
        if self.instance is not None:
            found = [each for each in found if each.entity == (Me.EXTENDED_VLAN_TAGGING, self.instance)]
            if not found:
                raise ActionError(f"the dump has no rules of a UNI under class 171, instance {self.instance:#06x}")
        if not found:
            raise ActionError("the dump has no rules of class 171 and no filter of class 84")
        tables = next((each for each in found if set(each.rows) != set(DEFAULT_ROWS)), found[0])
        if len(tables.network_filters) > _MAX_FILTERS:
            raise ActionError(f"the dump has {len(tables.network_filters)} filters, and {_MAX_FILTERS} can be loaded")
        return tables

    async def apply(self, context: ActionContext) -> Pending[LoadedVlanRules]:
        manager = manager_of(context, self.onu)
        dump = read_dump(self.dump)
        tables = self._tables(dump)
        order = manager.provision(Service(uni=self.uni, tables=tables, gem_ports=len(tables.network_filters)))
        until = context.engine.now + _WAIT_FOR_ONU
        loaded = {
            "instance": tables.entity and tables.entity[1],
            "rules": len(set(tables.rows) - set(DEFAULT_ROWS)),
            "filters": sum(each is not None for each in (tables.user_filter, *tables.network_filters)),
            "warnings": dump.take_warnings(),
        }
        return Pending(
            lambda: order.applied or order.withdrawn or context.engine.now >= until,
            lambda: cast(LoadedVlanRules, manager.service_status(order) | loaded),
            _WAIT_FOR_ONU,
        )
