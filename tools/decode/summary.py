"""Diagnose each ONU in a capture. The result is JSON, which `summary_text` puts into words."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from ...protocol.ethernet.vlan import DEFAULT_ROWS, TaggingRule
from ...protocol.ethernet.vlan_filter import VlanFilter
from ...protocol.json_types import JsonObject
from ...protocol.omci.catalog import alarm_name, class_name
from ...protocol.omci.codes import ACTION_NAMES, RESULT_NAMES, Me, MessageType
from ...protocol.omci.mib import Mib
from ...protocol.omci.pointers import dangling_pointers, pointers
from .conversation import Conversation
from .decoded import DecodedMessage
from .descriptions import serial_text

_UNASSIGNED_ALLOC_IDS = (0xFF, 0xFFFF)
_RULE_TABLE = "received_frame_vlan_tagging_operation_table"
_MADE_BY_ONU = (11, 53, 134, 262, 263, 277, 278, 329, 347, 443)
_DBM_PER_COUNT = 0.002
_SERVICE_PARTS = {
    "GEM ports": Me.GEM_PORT,
    "GEM interworking points": Me.GEM_INTERWORKING,
    "bridges": Me.BRIDGE,
    "bridge ports": Me.BRIDGE_PORT,
    "802.1p mappers": Me.MAPPER,
}


@dataclass(slots=True)
class _Onu:
    """What has been collected about one ONU."""

    omci: Conversation = field(default_factory=Conversation)
    ploam: Counter[str] = field(default_factory=Counter)
    messages: int = 0
    unit: str = "line"


def _text(mib: Mib, class_id: int, instance: int, key: str) -> str | None:
    return (mib.raw(class_id, instance, key) or b"").strip(b"\0 ").decode("latin-1") or None


def _identity(conversation: Conversation) -> JsonObject:
    known = conversation.known
    serial = known.raw(Me.ONU_G, 0, "serial_number")
    identity = {
        "vendor_id": _text(known, Me.ONU_G, 0, "vendor_id"),
        "equipment_id": _text(known, Me.ONU2_G, 0, "equipment_id"),
        "version": _text(known, Me.ONU_G, 0, "version"),
        "serial": serial and serial_text(serial),
        "omcc_version": known.get(Me.ONU2_G, 0, "omcc_version"),
        "olt_vendor_id": _text(conversation.mib, Me.OLT_G, 0, "olt_vendor_id"),
    }
    for image in known.instances(Me.SOFTWARE_IMAGE):
        if known.get(Me.SOFTWARE_IMAGE, image, "is_active"):
            identity["software"] = _text(known, Me.SOFTWARE_IMAGE, image, "version")
    for ani in known.instances(Me.ANI_G)[:1]:
        for name, key in (("rx_dbm", "optical_signal_level"), ("tx_dbm", "transmit_optical_level")):
            if level := known.raw(Me.ANI_G, ani, key):
                identity[name] = round(int.from_bytes(level, signed=True) * _DBM_PER_COUNT, 3) or None
    return {key: value for key, value in identity.items() if value is not None}


def _upload(conversation: Conversation) -> JsonObject | None:
    upload = conversation.upload or conversation.best_upload
    if upload is None:
        return None
    instances = upload.instances
    return {
        "whole": upload.is_whole,
        "announced": upload.announced,
        "answers": len(upload.answers),
        "instances": len(instances),
        "classes": len({class_id for class_id, _ in instances}),
    }


def _service(mib: Mib) -> dict[str, int]:
    alloc_ids = (mib.get(Me.T_CONT, instance, "alloc_id", 0xFFFF) for instance in mib.instances(Me.T_CONT))
    in_use = sum(alloc_id not in _UNASSIGNED_ALLOC_IDS for alloc_id in alloc_ids)
    return {"T-CONTs in use": in_use} | {name: len(mib.instances(part)) for name, part in _SERVICE_PARTS.items()}


def _stage(conversation: Conversation, service: dict[str, int]) -> tuple[str, str]:
    """Return how far the exchange got, as a fixed word and as a sentence."""
    changes = conversation.changes if conversation.answers else conversation.requests
    if not (conversation.requests or conversation.answers or conversation.notifications):
        return "no-omci", "no OMCI was exchanged"
    if service["GEM ports"] and service["GEM interworking points"] and service["T-CONTs in use"]:
        return "provisioned", "a service was provisioned" if conversation.answers else "the OLT asked for a service"
    if conversation.upload and not conversation.upload.is_whole and not changes[MessageType.CREATE]:
        return "uploading", "it ends in the MIB upload, before any provisioning"
    if conversation.answers and not conversation.requests:
        return "one-sided", "only the ONU's side is there, so what was provisioned is unknown"
    if changes[MessageType.CREATE]:
        lacking = [name for name in ("T-CONTs in use", "GEM ports", "GEM interworking points") if not service[name]]
        return "provisioning", f"provisioning began, but it shows no {' and no '.join(lacking)}"
    if conversation.upload:
        return "uploaded", "the MIB was uploaded, and then the OLT created nothing"
    if conversation.resets:
        return "reset", "the MIB was reset, and neither an upload nor provisioning followed"
    if not conversation.answers and conversation.requests:
        return "unanswered", "no request was answered, or the ONU's side was not captured"
    return "talking", "it holds no MIB reset, upload or provisioning"


def _commands(onu: _Onu, answered: bool) -> list[JsonObject]:
    return [
        {
            "name": ACTION_NAMES.get(failure.action, f"Type {failure.action}"),
            "class_id": failure.class_id,
            "class_name": class_name(failure.class_id),
            **({"result": failure.result, "meaning": RESULT_NAMES.get(failure.result or 0, "")} if answered else {}),
            "count": seen.count,
            "instances": list(seen.instances),
            f"first_{onu.unit}": seen.first_position,
        }
        for failure, seen in onu.omci.failures.items()
        if (failure.result is not None) == answered
    ]


def _attached_to(mib: Mib, class_id: int, instance: int) -> dict[str, int] | None:
    """Return the entity that a rule acts on; for a bridge port, what that port leads to."""
    for pointer in pointers(mib, class_id, instance):
        if pointer.key in ("associated_me_pointer", "tp_pointer", "instance"):
            target = {"class_id": pointer.target_class_id, "instance": pointer.target_instance}
            if pointer.target_class_id == Me.BRIDGE_PORT:
                return _attached_to(mib, **target) or target
            return target
    return None


def _rules(mib: Mib, class_id: int, instance: int) -> list[str]:
    values = mib.read(class_id, instance)
    if class_id == Me.EXTENDED_VLAN_TAGGING:
        if values.get("enhanced_mode"):
            return ["enhanced mode, whose rules are not explained"]
        rows = [row for row in mib.rows(class_id, instance, _RULE_TABLE) if row not in DEFAULT_ROWS]
        rules = [TaggingRule.unpack(row).describe() for row in rows if len(row) == TaggingRule.size]
        if not rules:
            rules.append("only the default rules: every frame passes")
        if mode := values.get("downstream_mode"):
            rules.append(f"downstream mode {mode}")
        return rules
    if class_id == Me.VLAN_FILTER:
        listed = mib.raw(class_id, instance, "vlan_filter_list") or bytes(24)
        count = values.get("number_of_entries", (len(listed.rstrip(b"\0")) + 1) // 2)
        if "forward_operation" not in values:
            return ["its forward operation is not in the capture"]
        return [VlanFilter(listed, values["forward_operation"], count).describe()]
    tci = values.get("upstream_vlan_tag_tci_value", 0)
    tag = f"VID {tci & 0xFFF}, priority {tci >> 13}"
    operations = {1: f"set the tag to {tag}", 2: f"add a tag with {tag}"}
    up = operations.get(values.get("upstream_vlan_tagging_operation_mode", 0), "pass")
    down = "remove the tag" if values.get("downstream_vlan_tagging_operation_mode") else "pass"
    return [f"upstream: {up}; downstream: {down}"]


def _vlan(mib: Mib) -> list[JsonObject]:
    return [
        {
            "class_id": int(class_id),
            "instance": instance,
            "on": _attached_to(mib, class_id, instance),
            "rules": _rules(mib, class_id, instance),
        }
        for class_id in (Me.EXTENDED_VLAN_TAGGING, Me.VLAN_TAGGING, Me.VLAN_FILTER)
        for instance in mib.instances(class_id)
    ]


def _dangling(conversation: Conversation) -> list[JsonObject]:
    """List the pointers that name an absent entity, as far as the capture can tell.

    Only an upload shows the entities that the ONU made, and only after a MIB reset does the capture hold all that the
    OLT made.
    """
    uploaded = bool(conversation.upload and conversation.upload.is_whole)
    if not (uploaded or conversation.resets):
        return []
    own = conversation.upload.instances if conversation.upload and conversation.upload.after_reset else set()
    return [
        {key: value for key, value in pointer._asdict().items() if key != "dangling"}
        for pointer in dangling_pointers(conversation.mib)
        if (pointer.class_id, pointer.instance) not in own and (uploaded or pointer.target_class_id not in _MADE_BY_ONU)
    ]


def _diagnosis(name: str | None, onu: _Onu) -> JsonObject:
    conversation = onu.omci
    conversation.finish()
    service = _service(conversation.mib)
    stage, progress = _stage(conversation, service)
    return {
        "onu": name,
        "messages": onu.messages,
        "identity": _identity(conversation),
        "stage": stage,
        "progress": progress,
        "ploam": dict(onu.ploam),
        "requests": conversation.requests.total(),
        "answers": conversation.answers.total(),
        "notifications": conversation.notifications.total(),
        "retransmissions": conversation.retransmissions,
        "mib_resets": conversation.resets,
        "upload": _upload(conversation),
        "succeeded": {ACTION_NAMES[action]: count for action, count in conversation.changes.items() if count},
        "service": service,
        "failed": _commands(onu, answered=True),
        "unanswered": _commands(onu, answered=False),
        "vlan": _vlan(conversation.mib),
        "dangling_pointers": _dangling(conversation),
        "alarms": [
            {"class_id": class_id, "instance": instance, "name": alarm_name(class_id, bit)}
            for (class_id, instance), bits in conversation.alarms.items()
            for bit in bits
        ],
    }


def summarise(messages: Iterable[DecodedMessage]) -> Iterator[JsonObject]:
    """Read all the messages, and then yield a diagnosis for each ONU."""
    onus: dict[str | None, _Onu] = {}
    for decoded in messages:
        raw = decoded.raw
        if raw.onu is None and raw.emulated:
            continue
        if raw.onu not in onus:
            onus[raw.onu] = _Onu(unit=raw.unit)
        onu = onus[raw.onu]
        onu.messages += 1
        if decoded.omci:
            onu.omci.feed(decoded.omci, raw.position, decoded.whole)
        else:
            onu.ploam[decoded.name] += 1
    return (_diagnosis(name, onu) for name, onu in onus.items())
