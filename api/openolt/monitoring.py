"""The calls that read counters, light and distance. Each figure is the OLT's own measurement."""

from collections.abc import Callable

from ...olt.management import Counters, ManagedOlt, ManagedOnu, ManagedPort
from .messages import NNI_PORT_NUMBER, Message, common, extensions, pb, pon_port_number, require_nni, timestamp
from .onus import onu_with_id
from .outbox import Outbox
from .rpc import RpcError, Status

_ONU_COUNTERS = {
    "positive_drift": "drift_late",
    "negative_drift": "drift_early",
    "delimiter_miss_detection": "missed_bursts",
    "bip_errors": "bip_errors",
    "fec_codewords_corrected": "fec_corrected_words",
    "fec_codewords_uncorrectable": "fec_uncorrectable_words",
    "xgem_key_errors": "key_errors",
    "rx_ploams_error": "ploam_check_errors",
    "rx_ploams_non_idle": "ploam_received",
    "rx_omci": "omci_received",
    "rx_omci_packets_crc_error": "omci_check_errors",
    "rx_bytes": "bytes_up",
    "rx_packets": "frames_up",
    "tx_bytes": "bytes_down",
    "tx_packets": "frames_down",
    "ber_reported": "remote_errors",
    "lcdg_errors": "delineation_errors",
    "rdi_errors": "rdi_errors",
}
_PON_COUNTERS = {
    "bip_errors": "bip_errors",
    "rx_crc_errors": "fcs_errors",
    "rx_error_packets": "fcs_errors",
    "rxFcsErrorPackets": "fcs_errors",
    "rxOmci": "omci_received",
    "rxOmciPacketsCrcError": "omci_check_errors",
    "txOmci": "omci_sent",
}


class MonitoringCalls:
    """The handlers of those calls, and the periodic statistics."""

    def __init__(self, olt: ManagedOlt, outbox: Outbox, on_onu_read: Callable[[ManagedOnu], None]) -> None:
        self._olt = olt
        self._switch = olt.switch
        self._outbox = outbox
        self._on_onu_read = on_onu_read

    def collect_statistics(self, _: Message = None) -> None:
        if self._outbox.stream:
            for statistics in (self._nni_statistics(), *map(self._pon_statistics, self._olt.ports)):
                self._outbox.send(pb.Indication(port_stats=statistics))

    def get_nni_port_statistics(self, request: Message) -> Message:
        """VOLTHA passes on whichever the operator gave, the index or the port number."""
        require_nni(request.intf_id & ~NNI_PORT_NUMBER)
        return self._nni_statistics()

    def get_pon_port_statistics(self, request: Message) -> Message:
        return self._pon_statistics(self._olt.port(request.intf_id & ~pon_port_number(0)))

    def _nni_statistics(self) -> Message:
        return _port_statistics(NNI_PORT_NUMBER, self._switch.nni_counters())

    def _pon_statistics(self, port: ManagedPort) -> Message:
        totals = port.counters()
        counts = {field: totals[name] for field, name in _PON_COUNTERS.items()}
        return _port_statistics(pon_port_number(port.index), self._switch.pon_counters(port.index), **counts)

    def get_onu_statistics(self, request: Message) -> Message:
        onu = self._onu(request)
        self._on_onu_read(onu)
        counts = {field: onu.counters[name] for field, name in _ONU_COUNTERS.items()}
        return pb.OnuStatistics(intf_id=request.intf_id, onu_id=request.onu_id, timestamp=timestamp(), **counts)

    def get_gem_port_statistics(self, request: Message) -> Message:
        port = self._olt.port(request.intf_id)
        port_id = request.gemport_id
        owner = port.gem_port_owner(port_id)
        if owner is None and not any((port.index, port_id) in members for members in self._switch.groups.values()):
            raise RpcError(Status.NOT_FOUND, f"PON {port.index} has no GEM port {port_id}")
        counters = self._switch.gem_port_counters(port.index, port_id)
        return pb.GemPortStatistics(
            intf_id=port.index,
            gemport_id=port_id,
            onu_id=owner.onu_id if owner else 0,
            rx_packets=counters.received.frames,
            rx_bytes=counters.received.octets,
            tx_packets=counters.sent.frames,
            tx_bytes=counters.sent.octets,
            timestamp=timestamp(),
        )

    def get_alloc_id_statistics(self, request: Message) -> Message:
        port = self._olt.port(request.intf_id)
        alloc_id = request.alloc_id
        owner = port.alloc_id_owner(alloc_id)
        if owner is None:
            raise RpcError(Status.NOT_FOUND, f"PON {port.index} has no Alloc-ID {alloc_id}")
        if not port.standard.spec.tdm:
            raise RpcError(Status.UNIMPLEMENTED, f"a {port.standard} port makes no allocations to count")
        carried_bytes = owner.tcont_stats(alloc_id).carried_bytes
        return pb.OnuAllocIdStatistics(intfId=port.index, allocId=alloc_id, rxBytes=carried_bytes)

    def get_pon_rx_power(self, request: Message) -> Message:
        onu = self._onu(request)
        names = {"intf_id": request.intf_id, "onu_id": request.onu_id}
        if not onu.in_service or onu.rx_dbm is None:
            return pb.PonRxPowerData(status="fail", fail_reason="FAIL_REASON_NO_DELIMITER", **names)
        return pb.PonRxPowerData(status="success", rx_power_mean_dbm=round(onu.rx_dbm, 2), **names)

    def get_logical_onu_distance(self, request: Message) -> Message:
        metres = _metres(self._onu(request))
        return pb.OnuLogicalDistance(intf_id=request.intf_id, onu_id=request.onu_id, logical_onu_distance=metres)

    def get_logical_onu_distance_zero(self, request: Message) -> Message:
        """Return the near end of the port's reach."""
        metres = round(self._olt.port(request.intf_id).settings.min_distance_km * 1000)
        return pb.OnuLogicalDistance(intf_id=request.intf_id, logical_onu_distance_zero=metres)

    def get_ext_value(self, request: Message) -> Message:
        onu = self._onu(request.onu)
        distance = extensions.ValueType.DISTANCE
        values = extensions.ReturnValues(Unsupported=request.value & ~distance & 0xFFFFFFFF)
        if request.value & distance:
            values.Set = distance
            values.Distance = _metres(onu)
        return values

    def _onu(self, request: Message) -> ManagedOnu:
        return onu_with_id(self._olt, request.intf_id, request.onu_id)


def _metres(onu: ManagedOnu) -> int:
    if onu.distance_km is None:
        raise RpcError(Status.FAILED_PRECONDITION, f"{onu.name} is not ranged")
    return round(onu.distance_km * 1000)


def _port_statistics(port_number: int, counters: Counters, **counts: int) -> Message:
    for way, count in (("rx", counters.received), ("tx", counters.sent)):
        counts[f"{way}_bytes"] = count.octets
        for unit in ("packets", "frames"):
            counts[f"{way}_{unit}"] = count.frames
            counts[f"{way}_ucast_{unit}"] = count.frames - count.multicast - count.broadcast
            counts[f"{way}_mcast_{unit}"] = count.multicast
            counts[f"{way}_bcast_{unit}"] = count.broadcast
    counts["rxPacketsDropped"] = counters.received.dropped
    counts["rx_discarded_frames"] = counters.received.dropped
    return common.PortStatistics(intf_id=port_number, timestamp=timestamp(), **counts)
