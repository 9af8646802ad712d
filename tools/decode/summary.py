"""Diagnose each ONU in a capture. The result is JSON, which `summary_text` puts into words."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from ...lab.dumps import Dump
from ...protocol.json_types import JsonObject
from ...protocol.omci.catalog import alarm_name, class_name
from ...protocol.omci.codes import ACTION_NAMES, RESULT_NAMES, Me, MessageType
from ...protocol.omci.mib import Mib
from ...protocol.omci.pointers import dangling_pointers
from .activation import Activation
from .answer import answer
from .conversation import Conversation
from .decoded import DecodedMessage, Decoder
from .descriptions import serial_text
from .dumped import add_to_mib
from .secrets import VENDOR_ID_BYTES
from .vlan_summary import router_settings, vlan_entities

_UNASSIGNED_ALLOC_IDS = (0xFF, 0xFFFF)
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
    activation: Activation = field(default_factory=Activation)
    messages: int = 0
    unit: str = "line"
    of_whole_pon: bool = False


def _text(mib: Mib, class_id: int, instance: int, key: str) -> str | None:
    return (mib.raw(class_id, instance, key) or b"").strip(b"\0 ").decode("latin-1") or None


def _identity(known: Mib, mib: Mib, ploam_serial: bytes | None) -> JsonObject:
    """`known` has what the ONU said of itself, and `mib` what the OLT set. A circuit pack stands in for ONU-G."""
    unit = next(((Me.CIRCUIT_PACK, pack) for pack in known.instances(Me.CIRCUIT_PACK)), (Me.ONU_G, 0))
    if (Me.ONU_G, 0) in known:
        unit = (Me.ONU_G, 0)
    serial = known.raw(*unit, "serial_number") or ploam_serial
    vendor = serial[:VENDOR_ID_BYTES].decode() if serial and serial[:VENDOR_ID_BYTES].isalnum() else None
    logical_id = _text(known, Me.ONU_G, 0, "logical_onu_id")
    identity = {
        "vendor_id": _text(known, *unit, "vendor_id") or vendor,
        "equipment_id": _text(known, Me.ONU2_G, 0, "equipment_id"),
        "version": _text(known, *unit, "version"),
        "serial": serial and serial_text(serial),
        "logical_id": "********" if logical_id and not logical_id.strip("*") else logical_id,
        "omcc_version": known.get(Me.ONU2_G, 0, "omcc_version"),
        "olt_vendor_id": _text(mib, Me.OLT_G, 0, "olt_vendor_id"),
        "olt_equipment_id": _text(mib, Me.OLT_G, 0, "equipment_id"),
    }
    for image in _images(known):
        if image["active"]:
            identity["software"] = image["version"]
    for ani in known.instances(Me.ANI_G)[:1]:
        for name, key in (("rx_dbm", "optical_signal_level"), ("tx_dbm", "transmit_optical_level")):
            if level := known.raw(Me.ANI_G, ani, key):
                identity[name] = round(int.from_bytes(level, signed=True) * _DBM_PER_COUNT, 3) or None
    return {key: value for key, value in identity.items() if value is not None}


def _images(known: Mib) -> list[JsonObject]:
    return [
        {
            "instance": image,
            "version": _text(known, Me.SOFTWARE_IMAGE, image, "version"),
            "active": bool(known.get(Me.SOFTWARE_IMAGE, image, "is_active")),
            "committed": bool(known.get(Me.SOFTWARE_IMAGE, image, "is_committed")),
        }
        for image in known.instances(Me.SOFTWARE_IMAGE)
    ]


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


def _dump(dump: Dump, entities: int) -> JsonObject:
    return {
        "entities": entities,
        "empty_classes": dump.empty_classes,
        "factory_mib": dump.is_factory_mib,
        "cut": dump.is_cut,
    }


def _diagnosis(name: str | None, onu: _Onu, decoder: Decoder | None) -> JsonObject:
    """`decoder` is given for the ONU to which the input's dumps and changes of state belong."""
    conversation = onu.omci
    conversation.finish()
    mib = conversation.mib.copy()
    dump = decoder.report.dump if decoder else None
    dumped = decoder.dumped_entities() if decoder else []
    add_to_mib(mib, dumped)
    add_to_mib(conversation.known, dumped)
    service = _service(mib)
    stage, progress = _stage(conversation, service)
    if dump and stage == "no-omci":
        stage = "dump"
        progress = f"a dump of {len(dumped)} {'entity' if len(dumped) == 1 else 'entities'}"
    diagnosis = {
        "onu": name,
        "messages": onu.messages,
        "identity": _identity(conversation.known, mib, onu.activation.serial),
        "images": _images(conversation.known),
        "activation": onu.activation.result(decoder.report.states if decoder else Counter()),
        "dump": _dump(dump, len(dumped)) if dump else None,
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
        "vlan": vlan_entities(mib, is_dump=bool(dump)),
        "router": router_settings(mib),
        "dangling_pointers": _dangling(conversation),
        "alarms": [
            {"class_id": class_id, "instance": instance, "name": alarm_name(class_id, bit)}
            | ({"before_mib_reset": True} if (class_id, instance) in conversation.alarms_before_reset else {})
            for (class_id, instance), bits in conversation.alarms.items()
            for bit in bits
        ],
    }
    return {"onu": name, "answer": answer(diagnosis)} | diagnosis


def _has_only_broadcasts(unnamed: _Onu, onus: Iterable[_Onu]) -> bool:
    """Whether the messages of a whole PON that name no ONU are all explained by those that do."""
    assigned = {serial for onu in onus for serial in onu.activation.assigned_serials}
    return unnamed.of_whole_pon and not unnamed.omci.last and assigned >= unnamed.activation.offered_serials.keys()


def summarise(messages: Iterable[DecodedMessage], decoder: Decoder | None = None) -> Iterator[JsonObject]:
    """Read all the messages, and then yield a diagnosis for each ONU. Their `decoder` adds what else the input had."""
    onus: dict[str | None, _Onu] = {}
    for decoded in messages:
        raw = decoded.raw
        if raw.onu is None and raw.emulated:
            continue
        if raw.onu not in onus:
            onus[raw.onu] = _Onu(unit=raw.unit, of_whole_pon=raw.of_whole_pon)
        onu = onus[raw.onu]
        onu.messages += 1
        onu.activation.feed(decoded)
        if decoded.omci:
            onu.omci.feed(decoded.omci, raw.position, decoded.whole)
        else:
            onu.ploam[decoded.name] += 1
    if None in onus and len(onus) > 1 and _has_only_broadcasts(onus[None], onus.values()):
        del onus[None]
    if decoder and (decoder.report.dump or decoder.report.states):
        onus.setdefault(None, _Onu())
    return (_diagnosis(name, onu, decoder if name is None else None) for name, onu in onus.items())
