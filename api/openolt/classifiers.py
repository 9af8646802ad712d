"""OpenOLT's classifiers and actions in the switch's terms. Zero means unset in nearly every field."""

from ...olt.management import Match, Rewrite, TagChange
from ...protocol import ethernet
from .messages import Message
from .rpc import RpcError, Status

_TAGS = {"": None, "untagged": 0, "single_tag": 1, "double_tag": 2}
_ANY_VID = 4096
_ANY_PRIORITY = 255
_LLDP = 0x88CC
_PPPOE_DISCOVERY = 0x8863
_DHCP_PORTS = (67, 68)


def match_of(classifier: Message) -> Match:
    if classifier.pkt_tag_type not in _TAGS:
        raise RpcError(Status.INVALID_ARGUMENT, "pkt_tag_type is untagged, single_tag, double_tag or empty")
    tags = _TAGS[classifier.pkt_tag_type]
    outer_priority = _field(classifier, "o_pbits", 3, _ANY_PRIORITY)
    match = Match(
        tags=tags,
        ethertype=_field(classifier, "eth_type", 16) or None,
        destination_mac=_mac(classifier, "dst_mac"),
        source_mac=_mac(classifier, "src_mac"),
        ip_protocol=_field(classifier, "ip_proto", 8) or None,
        source_ip=classifier.src_ip.to_bytes(4) if classifier.src_ip else None,
        destination_ip=classifier.dst_ip.to_bytes(4) if classifier.dst_ip else None,
        source_port=_field(classifier, "src_port", 16) or None,
        destination_port=_field(classifier, "dst_port", 16) or None,
    )
    if tags != 0:
        match = match._replace(
            outer_vid=_field(classifier, "o_vid", 12, _ANY_VID) or None,
            # Only beside a tag type is priority 0 a value.
            outer_priority=outer_priority if tags else outer_priority or None,
            outer_tpid=_field(classifier, "o_tpid", 16) or None,
        )
    if tags not in (0, 1):
        match = match._replace(
            inner_vid=_field(classifier, "i_vid", 12, _ANY_VID) or None,
            inner_priority=_field(classifier, "i_pbits", 3, _ANY_PRIORITY) or None,
            inner_tpid=_field(classifier, "i_tpid", 16) or None,
        )
    return match


def is_known_trap(classifier: Message) -> bool:
    """Whether it names one of the protocols that the real agent can trap."""
    return (
        classifier.eth_type in (ethernet.EAPOL, _LLDP, _PPPOE_DISCOVERY)
        or classifier.src_port in _DHCP_PORTS
        or classifier.ip_proto == ethernet.IGMP
    )


def trap_match_of(classifier: Message) -> Match:
    """Read a trap as the agent does: by its protocol and outer VLAN, whatever the count of tags and the priority."""
    written = match_of(classifier)
    if not is_known_trap(classifier):
        return written
    if written.ethertype == _LLDP:
        return Match(ethertype=_LLDP, tagged=False)
    return Match(
        outer_vid=written.outer_vid,
        ethertype=written.ethertype,
        ip_protocol=written.ip_protocol,
        source_port=written.source_port,
        destination_port=written.destination_port,
        tagged=True,
    )


def flow_rewrite_of(action: Message) -> Rewrite:
    """Read a flow's action. Like the agent, ignore all about the inner tag: VOLTHA puts the S-VID there."""
    command = action.cmd
    outer = _change(action, "o", command.add_outer_tag or command.translate_outer_tag, command.remark_outer_pbits)
    if command.add_outer_tag:
        return Rewrite(pop_outer=command.remove_outer_tag, push=(outer,))
    return Rewrite(pop_outer=True) if command.remove_outer_tag else Rewrite(outer=outer)


def group_rewrite_of(action: Message) -> Rewrite:
    command = action.cmd
    outer = _change(action, "o", command.add_outer_tag or command.translate_outer_tag, command.remark_outer_pbits)
    inner = _change(action, "i", command.add_inner_tag or command.translate_inner_tag, command.remark_inner_pbits)
    rewrite = Rewrite(pop_outer=command.remove_outer_tag, pop_inner=command.remove_inner_tag)
    if command.add_inner_tag:
        return rewrite._replace(push=(outer, inner) if command.add_outer_tag else (inner,))
    # "Inner" is the tag under the one that is pushed or popped, which to the switch is then the outer one.
    if command.add_outer_tag:
        return rewrite._replace(outer=inner, push=(outer,))
    if command.remove_outer_tag:
        return rewrite._replace(outer=inner)
    return rewrite._replace(outer=outer, inner=inner)


def _change(action: Message, tag: str, sets_vid: bool, sets_priority: bool) -> TagChange:
    return TagChange(
        _field(action, f"{tag}_vid", 12, _ANY_VID) if sets_vid else None,
        _field(action, f"{tag}_pbits", 3, _ANY_PRIORITY) if sets_priority else None,
        (_field(action, f"{tag}_tpid", 16) or None) if sets_vid else None,
    )


def _field(message: Message, name: str, bits: int, wildcard: int | None = None) -> int | None:
    value = getattr(message, name)
    if value == wildcard:
        return None
    if value >> bits:
        raise RpcError(Status.INVALID_ARGUMENT, f"{name} is {value}, but has only {bits} bits")
    return value


def _mac(classifier: Message, name: str) -> bytes | None:
    address = getattr(classifier, name)
    if len(address) not in (0, 6):
        raise RpcError(Status.INVALID_ARGUMENT, f"{name} has {len(address)} bytes; a MAC address has 6")
    return address or None
