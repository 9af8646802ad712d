"""Say first, and in plain words, what someone who posts a log wants to know. This reads only the diagnosis's JSON."""

from collections.abc import Iterator, Sequence

from ...protocol.json_types import JsonObject
from ...protocol.omci.codes import Me
from .descriptions import entity_text

_AFTER = {
    "nothing": "with no earlier step in the log",
    "onu-id": "after it was given its ONU-ID",
    "ranging": "after ranging",
    "password-request": "after the request for its password",
    "password": "after its password",
    "registration": "after its registration ID",
    "omci": "after OMCI had begun",
}
_CAUSES = {
    "onu-id": "Ranging fails: check the upstream light level, and that the ONU is within the OLT's range.",
    "ranging": "The OLT probably does not admit this serial number or registration ID, or loses the ONU's light.",
    "password-request": "The OLT got no password: check that one is set, and the upstream light level.",
    "password": "The OLT probably refuses the PLOAM password: check it, and whether it is meant as text or as hex.",
    "registration": "The OLT probably refuses the registration ID: check it.",
    "omci": "The OLT probably refuses what the ONU reports over OMCI, such as its model, versions or logical ID.",
}
_USUAL_REASONS = (
    "The usual reasons: the serial number, password or logical ID is not the one on record;",
    "the OLT expects another vendor, equipment ID, hardware or software version; or no service is set up for the line.",
)
_VLAN_CLASSES = (Me.VLAN_FILTER, Me.EXTENDED_VLAN_TAGGING)


def times(count: int) -> str:
    return {1: "once", 2: "twice"}.get(count, f"{count} times")


def deactivations(activation: JsonObject) -> str:
    after = activation["deactivated_after"]
    if len(after) == 1:
        when = ("each time " if activation["deactivated"] > 1 else "") + _AFTER[next(iter(after))]
    else:
        when = ", ".join(f"{times(count)} {_AFTER[step]}" for step, count in after.items())
    return f"deactivated {times(activation['deactivated'])}, {when}"


def _refusal(activation: JsonObject) -> Iterator[str]:
    if activation["disabled"] or activation["last_state"] == "O7":
        yield "The OLT has disabled this serial number (O7). Only the operator can enable it again."
    elif activation["deactivated"]:
        yield f"The ONU was {deactivations(activation)}."
        after = activation["deactivated_after"]
        if cause := _CAUSES.get(max(after, key=after.get)):
            yield cause


def _how_far(activation: JsonObject) -> Iterator[str]:
    """Say where an activation ends that nothing has refused and no OMCI has followed."""
    furthest = activation["furthest_state"] or ""
    last = activation["last_state"] or ""
    if furthest.startswith("O5") and not last.startswith("O5"):
        yield f"The ONU reached {furthest}, and fell back to {last}. The log does not show why."
    elif furthest.startswith("O5") or activation["ranged"] or activation["passwords"]:
        yield f"Activation succeeded: the ONU reached {furthest if furthest.startswith('O5') else 'O5'}."
        yield "There is no OMCI here. If it has no service, look at its OMCI log or at MIB classes 84 and 171."
    elif activation["assigned"] or furthest == "O4":
        yield "The ONU was given an ONU-ID, and was never ranged (O4)."
        yield _CAUSES["onu-id"]
    elif activation["serial_numbers_sent"] or furthest in ("O3", "O2-3"):
        yield f"The ONU offers its serial number, and is never given an ONU-ID ({furthest or 'O3'})."
        yield "Either the OLT does not know this serial number, or the ONU's light does not reach it."
    elif furthest:
        yield f"The ONU got no further than {furthest}: check the fibre, and that the ONU is of the OLT's standard."
    else:
        yield "These PLOAM messages show no step of an ONU's activation."


def _vlans(vids: Sequence[int | None]) -> str:
    return " over ".join("any VLAN" if vid is None else f"VLAN {vid}" for vid in vids)


def _way(way: JsonObject) -> str:
    router = way["router_vlans"]
    network = way["network_vlans"]
    setting = _vlans(router) or "no VLAN"
    if router == [0]:
        setting = "VLAN 0 (a priority tag)"
    if way["priority"]:
        setting += f" with priority {way['priority']}"
    only = f" ({way['only']} only)" if way["only"] else ""
    if not way["passes"]:
        made = f"become {_vlans(network)}" if network else "stay untagged"
        return f"Frames with {setting}{only} {made}, which no filter lets through."
    if network == router == [None]:
        return "Any VLAN passes unchanged, so set the one that the operator names."
    service = f"the network's {_vlans(network)}" if network else "the untagged service"
    return f"For {service}, set {setting} on the router{only}."


def _router(onu: JsonObject) -> Iterator[str]:
    """Say what to set for each UNI. UNIs that are alike are named together."""
    places: dict[tuple[str, ...], list[str]] = {}
    for uni in onu["router"]:
        lines = [_way(way) for way in uni["ways"]] or ["The VLAN rules let no frame through."]
        lines += (f"A filter allows VLAN {vid}, but no rule leads to it." for vid in uni["unreachable_vlans"])
        places.setdefault(tuple(lines), []).append(entity_text(**uni["on"]) if uni["on"] else "an unknown UNI")
    for lines, names in places.items():
        prefix = f"{', '.join(names)}: " if len(places) > 1 else ""
        yield from (prefix + line for line in lines)


def _names_a_vlan(onu: JsonObject) -> bool:
    """Whether the VLAN tables say more than that everything passes."""
    is_open = ([], [None])
    return any(
        not uni["ways"] or uni["filtered"] or any(way["network_vlans"] not in is_open for way in uni["ways"])
        for uni in onu["router"]
    ) or any(way["router_vlans"] not in is_open for uni in onu["router"] for way in uni["ways"])


def _from_dump(onu: JsonObject) -> Iterator[str]:
    dump = onu["dump"]
    empty = [each for each in _VLAN_CLASSES if each in dump["empty_classes"]]
    shown = {entity["class_id"] for entity in onu["vlan"]}
    if _names_a_vlan(onu):
        yield from _router(onu)
        if not any(uni["has_rules"] for uni in onu["router"]) and Me.EXTENDED_VLAN_TAGGING not in empty:
            yield "That is a guess: the rules of class 171, which may change VLANs, are not in the dump."
        if dump["cut"]:
            yield "The dump is cut off, so rules may be missing."
    elif empty and not (shown and dump["cut"]):
        yield f"The OLT seems to have provisioned nothing: there is no class {' or '.join(map(str, empty))} instance."
        yield from _USUAL_REASONS
    elif dump["factory_mib"]:
        yield "This is the MIB that an ONU starts with, before any provisioning. 'ponemu clone' makes a profile of it."
    elif onu["router"] and not dump["cut"]:
        yield "The VLAN rules pass every frame unchanged. Class 84 may list the VLANs that the network takes."
    else:
        yield "The dump does not show which VLAN to set. That takes the whole of classes 84 and 171."


def _from_omci(onu: JsonObject) -> Iterator[str]:
    stage = onu["stage"]
    if _names_a_vlan(onu):
        yield from _router(onu)
        if not any(uni["has_rules"] for uni in onu["router"]) and not onu["mib_resets"]:
            yield "That is a guess: the rules of class 171, which may change VLANs, are not in the capture."
        if stage != "provisioned":
            yield f"The service may be incomplete: {onu['progress']}."
    elif stage == "provisioned" and not onu["router"] and (onu["vlan"] or not onu["mib_resets"]):
        yield "A service was provisioned, but its VLAN rules are not in the capture."
    elif stage == "provisioned":
        yield "A service was provisioned, and the ONU passes every VLAN unchanged: set the one that the operator names."
    elif stage in ("uploaded", "reset"):
        yield f"The OLT has provisioned nothing: {onu['progress']}."
        yield from _USUAL_REASONS
    else:
        yield f"No service is to be seen: {onu['progress']}."


def answer(onu: JsonObject) -> list[str]:
    activation = onu["activation"]
    has_omci = onu["requests"] or onu["answers"] or onu["notifications"]
    if activation:
        refusal = list(_refusal(activation))
        got_over_it = not (activation["ends_deactivated"] or activation["disabled"]) and (
            has_omci or activation["deactivated"] == 1
        )
        if refusal and (not got_over_it or activation["last_state"] == "O7"):
            return refusal
        if not has_omci and not onu["dump"]:
            return list(_how_far(activation))
    return list(_from_dump(onu) if onu["dump"] and (onu["vlan"] or not has_omci) else _from_omci(onu))
