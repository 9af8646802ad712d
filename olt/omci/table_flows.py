"""The OLT's flows for a service that was copied from another ONU's VLAN tables."""

from collections.abc import Callable, Iterator, Sequence

from ...protocol.omci.vlan_tables import FilterSettings, VlanTables
from ..traffic.flows import Flow, Match

_LAST_RESORT = -1


def _matches(settings: FilterSettings | None) -> list[Match]:
    """Return the frames from the network that are worth sending to a filter."""
    vlan_filter = settings and settings.vlan_filter()
    if vlan_filter is None:
        return [Match()]
    matches = [Match(outer_vid=vid) for vid in dict.fromkeys(vlan_filter.allowed_vids)]
    if vlan_filter.untagged_pass:
        matches.append(Match(tags=0))
    if vlan_filter.may_pass_any_vid:
        matches += (Match(tags=1), Match(tags=2))
    return matches


def flows_for_tables(tables: VlanTables, port_ids: Sequence[int], new_id: Callable[[], int]) -> Iterator[Flow]:
    """The OLT changes no tag and drops nothing that the ONU sends, so that the tables alone decide."""
    for settings, port_id in zip(tables.network_filters, port_ids, strict=True):
        yield Flow(new_id(), upstream=True, gem_port=port_id)
        for match in _matches(settings):
            priority = _LAST_RESORT if match.outer_vid is None and match.tags != 0 else 0
            yield Flow(new_id(), upstream=False, gem_port=port_id, match=match, priority=priority)
