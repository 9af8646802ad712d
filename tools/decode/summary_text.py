"""Put a diagnosis into words for the terminal."""

from collections.abc import Iterable, Iterator

from ...protocol.json_types import JsonObject
from ...protocol.omci.catalog import class_name
from ...protocol.omci.codes import Me
from .answer import deactivations, times
from .descriptions import class_text, entity_text, plain
from .raw import counted

_MAX_ROWS = 24
_MAX_INSTANCES = 4
_IDENTITY = {
    "vendor_id": "vendor {}",
    "equipment_id": "equipment {}",
    "version": "hardware {}",
    "software": "software {}",
    "serial": "serial {}",
    "logical_id": "logical ID {}",
    "omcc_version": "OMCC version {:#04x}",
}
_LINE = {
    "olt_vendor_id": "OLT vendor {}",
    "olt_equipment_id": "OLT equipment {}",
    "rx_dbm": "received {:.2f} dBm",
    "tx_dbm": "launched {:.2f} dBm",
}


_TAGGING_SETTINGS = {
    "input_tpid": "input TPID {:#06x}",
    "output_tpid": "output TPID {:#06x}",
    "downstream_mode": "downstream mode {}",
}


def _section(title: str, rows: Iterable[str], limit: int | None = _MAX_ROWS) -> Iterator[str]:
    rows = list(rows)
    if limit and len(rows) > limit:
        rows[limit - 1 :] = [f"and {len(rows) - limit + 1} more; --json has them all"]
    for index, row in enumerate(rows):
        yield f"{'' if index else title:<12}{plain(row)}"


def _facts(identity: JsonObject, forms: dict[str, str]) -> list[str]:
    facts = ", ".join(form.format(identity[key]) for key, form in forms.items() if key in identity)
    return [facts] if facts else []


def _images(images: list[JsonObject]) -> Iterator[str]:
    for image in images:
        if image["version"]:
            states = " and ".join(state for state in ("active", "committed") if image[state])
            yield f"image {image['instance']} is {image['version']}" + (f", {states}" if states else "")


def _activation(activation: JsonObject) -> Iterator[str]:
    if activation["serial_numbers_sent"]:
        yield f"sent its serial number {times(activation['serial_numbers_sent'])}"
    if onu_ids := ", ".join(map(str, activation["onu_ids"])):
        yield (
            f"given ONU-ID {onu_ids} {times(activation['assigned'])}" if activation["assigned"] else f"ONU-ID {onu_ids}"
        )
    if activation["ranged"]:
        delay = "" if activation["eqd_bits"] is None else f", with a delay of {activation['eqd_bits']:,} bits"
        yield f"ranged {times(activation['ranged'])}{delay}"
    for key, secret in (("passwords", "password"), ("registrations", "registration ID")):
        if activation[key]:
            yield f"sent its {secret} {times(activation[key])}"
    if activation["deactivated"]:
        yield deactivations(activation)
    if furthest := activation["furthest_state"]:
        last = activation["last_state"]
        yield f"reached {furthest}" + (f", and ends in {last}" if last != furthest else "")


def _progress(onu: JsonObject) -> Iterator[str]:
    yield onu["progress"]
    for class_id in onu["dump"]["empty_classes"] if onu["dump"] else ():
        yield f"no class {class_id} instance ({class_name(class_id)})"
    if onu["mib_resets"]:
        yield counted(onu["mib_resets"], "MIB reset")
    if upload := onu["upload"]:
        if upload["whole"]:
            state = f"whole, {counted(upload['answers'], 'message')}"
        else:
            state = f"incomplete, {upload['answers']} of {upload['announced'] or 'an unknown number of'} messages"
        yield f"MIB upload: {state}, {counted(upload['instances'], 'instance')} of {upload['classes']} classes"
    if onu["succeeded"]:
        yield "succeeded: " + ", ".join(f"{count} {name}" for name, count in onu["succeeded"].items())
    if any(onu["service"].values()):
        counts = (f"{name} {count}" for name, count in onu["service"].items() if count or not onu["dump"])
        yield f"in the MIB: {', '.join(counts)}"


def _commands(groups: list[JsonObject], noun: str) -> Iterator[str]:
    yield counted(sum(group["count"] for group in groups), noun) if groups else "none"
    for group in groups:
        instances = ", ".join(f"{instance:#06x}" for instance in group["instances"][:_MAX_INSTANCES])
        more = ", ..." if len(group["instances"]) > _MAX_INSTANCES else ""
        outcome = f": result {group['result']}, {group['meaning'] or 'undefined'}" if "result" in group else ""
        unit = "packet" if "first_packet" in group else "line"
        entity = class_text(group["class_id"])
        first_at = "first at " if group["count"] > 1 else ""
        where = f"{instances}{more}; {first_at}{unit} {group[f'first_{unit}']}"
        yield f"{group['count']} x {group['name']} {entity}{outcome} ({where})"


def _vlan(entities: list[JsonObject]) -> Iterator[str]:
    for entity in entities:
        target = f" on {entity_text(**entity['on'])}" if entity["on"] else ""
        if not target and entity["class_id"] == Me.EXTENDED_VLAN_TAGGING:
            target = ", association unknown"
        settings = "".join(f" ({facts})" for facts in _facts(entity, _TAGGING_SETTINGS))
        kind = "filter" if entity["class_id"] == Me.VLAN_FILTER else "tagging"
        yield f"{kind} {entity['class_id']}/{entity['instance']:#06x}{target}{settings}"
        yield from (f"  {rule}" for rule in entity["rules"] if not rule.startswith("downstream mode"))


def _dangling(pointer: JsonObject) -> str:
    source = entity_text(pointer["class_id"], pointer["instance"])
    target = entity_text(pointer["target_class_id"], pointer["target_instance"])
    return f"{source}: {pointer['key']} names {target}, which is absent"


def _alarm(alarm: JsonObject) -> str:
    when = ", raised before the MIB reset" if alarm.get("before_mib_reset") else ""
    return f"{alarm['name']} on {entity_text(alarm['class_id'], alarm['instance'])}{when}"


def _exchange(onu: JsonObject) -> Iterator[str]:
    kinds = ("request", "answer", "notification", "retransmission")
    yield from _section("OMCI", [", ".join(counted(onu[f"{kind}s"], kind) for kind in kinds)])
    yield from _section("Progress", _progress(onu))
    yield from _section("Failed", _commands(onu["failed"], "command"))
    if onu["requests"] and not onu["answers"]:
        yield from _section("Unanswered", ["every request; the rest assumes that each command succeeded"])
    else:
        yield from _section("Unanswered", _commands(onu["unanswered"], "request"))


def summary_lines(onu: JsonObject) -> Iterator[str]:
    absent = f"not in the {'dump' if onu['dump'] else 'capture'}"
    has_omci = onu["stage"] not in ("no-omci", "dump")
    yield from _section("ONU", [onu["onu"]] if onu["onu"] else [])
    yield from _section("Answer", onu["answer"])
    yield from _section("Identity", _facts(onu["identity"], _IDENTITY) or [absent])
    yield from _section("Software", _images(onu["images"] if onu["dump"] else []))
    yield from _section("Line", _facts(onu["identity"], _LINE))
    yield from _section("Activation", _activation(onu["activation"]) if onu["activation"] else [])
    yield from _section("PLOAM", [", ".join(f"{n} {name}" for name, n in onu["ploam"].items())] if onu["ploam"] else [])
    yield from _exchange(onu) if has_omci else _section("Progress", _progress(onu))
    yield from _section("VLAN rules", list(_vlan(onu["vlan"])) or (["none"] if has_omci else []), limit=None)
    yield from _section("Dangling", map(_dangling, onu["dangling_pointers"]))
    yield from _section("Alarms", map(_alarm, onu["alarms"]))
