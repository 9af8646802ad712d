"""Looking into an ONU's MIB, and changing it behind the OLT's back."""

from dataclasses import asdict, replace
from typing import Any

from ....protocol.errors import ActionError
from ....protocol.json_types import JsonObject
from ....protocol.omci.catalog import alarm_name, class_name
from ....protocol.omci.codes import Me, next_count
from ....protocol.omci.mib import Mib
from ....protocol.omci.pointers import pointers
from ...omci.profile import NO_QUIRKS, Trigger
from ...onu import Onu
from ...states import State
from .base import command


def describe_entity(mib: Mib, class_id: int, instance: int, alarms: list[int]) -> JsonObject:
    values = mib.read(class_id, instance) or {f"{mask:#06x}": data for mask, data in mib.opaque(class_id, instance)}
    return {
        "class_id": class_id,
        "instance": instance,
        "name": class_name(class_id),
        "attributes": {key: value.hex() if isinstance(value, bytes) else value for key, value in values.items()},
        "alarms": [alarm_name(class_id, bit) for bit in alarms],
        "pointers": [
            {"key": key, "class_id": target_class_id, "instance": target_instance, "dangling": dangling}
            for _, _, key, target_class_id, target_instance, dangling in pointers(mib, class_id, instance)
        ],
    }


def _require_power(onu: Onu) -> None:
    if onu.state is State.OFF:
        raise ActionError("the ONU is off")


@command
def read_mib(onu: Onu, class_id: int | None = None) -> JsonObject:
    onu.agent.equipment.update_levels()
    mib = onu.agent.mib
    alarms = onu.agent.alarms.standing()
    entities = [describe_entity(mib, *name, alarms.get(name, [])) for name in mib if class_id in (None, name[0])]
    return {"mib_data_sync": mib.get(Me.ONU_DATA, 0, "mib_data_sync"), "entities": entities}


@command
def uni_link(onu: Onu, uni: int, up: bool) -> None:
    onu.agent.set_uni_link(uni, up)


@command
def omci_alarm(onu: Onu, class_id: int, instance: int | None, bit: int, raised: bool) -> None:
    """Raise or withdraw an alarm. Without an instance, take the first of the class."""
    _require_power(onu)
    if instance is None:
        instance = next(iter(onu.agent.mib.instances(class_id)), 0)
    onu.agent.set_alarm(class_id, instance, bit, raised)


@command
def desync_mib(onu: Onu, forget: bool) -> dict[str, int]:
    _require_power(onu)
    agent = onu.agent
    if forget:
        agent.reset_mib()
    else:
        agent.mib.set(Me.ONU_DATA, 0, mib_data_sync=next_count(agent.mib.get(Me.ONU_DATA, 0, "mib_data_sync", 0)))
    return {"mib_data_sync": agent.mib.get(Me.ONU_DATA, 0, "mib_data_sync")}


@command
def change_quirks(onu: Onu, changes: JsonObject) -> list[str]:
    """Change fields of `Quirks`, and return the names of the quirks that are now on."""
    quirks = replace(onu.agent.quirks, **{key: _from_json(value) for key, value in changes.items()})
    onu.agent.set_quirks(NO_QUIRKS if quirks == NO_QUIRKS else quirks)
    return [key for key, value in asdict(quirks).items() if value and key != "delay_ticks"]


def _from_json(value: Any) -> Any:
    if isinstance(value, dict):
        return Trigger(**{key: _from_json(item) for key, item in value.items()})
    return tuple(value) if isinstance(value, list) else value
