"""The OLT's alarms as OpenOLT reports them."""

from collections.abc import Iterable
from typing import NamedTuple

from ...olt.management import ManagedOnu
from ...protocol.alarms import Alarm
from ...protocol.json_types import JsonObject
from .messages import Message, pb, pon_port_number


class WireAlarm(NamedTuple):
    """Where OpenOLT has an alarm: the kind of indication, and the field in it."""

    indication: str
    field: str = "status"


ONU_LOS = WireAlarm("onu_alarm_ind", "los_status")
LOFI = WireAlarm("onu_alarm_ind", "lofi_status")
LOAMI = WireAlarm("onu_alarm_ind", "loami_status")
_DEGRADE = WireAlarm("onu_signal_degrade_ind")
_FAIL = WireAlarm("onu_signals_fail_ind")
_DRIFT = WireAlarm("onu_drift_of_window_ind")
_INTERFERENCE = WireAlarm("onu_tiwi_ind")
_DELINEATION = WireAlarm("onu_loss_gem_delineation_ind")
_LOPC_MISS = WireAlarm("onu_alarm_ind", "lopc_miss_status")
_LOPC_MIC_ERROR = WireAlarm("onu_alarm_ind", "lopc_mic_error_status")
RDI = WireAlarm("onu_itu_pon_stats_ind")

_WIRE_ALARMS: dict[Alarm, tuple[WireAlarm, ...]] = {
    Alarm.DGi: (WireAlarm("dying_gasp_ind"),),
    Alarm.LOSi: (ONU_LOS,),
    # XG-PON has no LOSi, yet `los_status` is what clients watch for a lost ONU.
    Alarm.LOBi: (ONU_LOS, WireAlarm("onu_alarm_ind", "lob_status")),
    Alarm.LOFi: (LOFI,),
    Alarm.LOAMi: (LOAMI,),
    Alarm.LOPCi: (_LOPC_MISS, _LOPC_MIC_ERROR),
    Alarm.SDi: (_DEGRADE,),
    Alarm.SFi: (_FAIL,),
    Alarm.DOWi: (_DRIFT,),
    Alarm.TIWi: (_INTERFERENCE,),
    Alarm.SUFi: (WireAlarm("onu_startup_fail_ind"),),
    Alarm.DFi: (WireAlarm("onu_deactivation_failure_ind"),),
    Alarm.LOOCi: (WireAlarm("onu_loss_omci_ind"),),
    Alarm.LOKi: (WireAlarm("onu_loss_of_sync_fail_ind"),),
    Alarm.LCDGi: (_DELINEATION,),
    Alarm.LOAi: (WireAlarm("onu_loss_of_ack_ind"),),
    Alarm.PEEi: (WireAlarm("onu_physical_equipment_error_ind"),),
    Alarm.RDIi: (RDI,),
}


def wire_alarms(defects: Iterable[Alarm]) -> tuple[WireAlarm, ...]:
    return tuple(dict.fromkeys(alarm for defect in defects for alarm in _WIRE_ALARMS.get(defect, ())))


def standing(onu: ManagedOnu) -> tuple[WireAlarm, ...]:
    """Return the alarms of an ONU's present defects. Of LOPCi's two, that is the one which names its cause."""
    other_cause = _LOPC_MISS if onu.ploam_fails_checks else _LOPC_MIC_ERROR
    return tuple(alarm for alarm in wire_alarms(onu.defects) if alarm is not other_cause)


def onu_alarm(onu: ManagedOnu, alarm: WireAlarm, raised: bool) -> Message:
    """Make the indication of one alarm. It has one field set, since VOLTHA reads only the first that is set."""
    fields: JsonObject = {alarm.field: _on_or_off(raised)}
    if alarm is RDI:
        fields = {"rdi_error_ind": fields | {"rdi_error_count": onu.counters["rdi_errors"]}}
    elif alarm is _DRIFT:
        fields |= {"drift": abs(onu.drift_bits), "new_eqd": onu.eqd_bits or 0}
    elif alarm is _INTERFERENCE:
        fields["drift"] = abs(onu.drift_bits)
    elif alarm is _DELINEATION:
        fields["delineation_errors"] = onu.counters["delineation_errors"]
    elif alarm in (_DEGRADE, _FAIL) and onu.error_ratio > 0:
        fields["inverse_bit_error_rate"] = round(min(1 / onu.error_ratio, 2**32 - 1))
    return pb.Indication(alarm_ind={alarm.indication: {"intf_id": onu.port_index, "onu_id": onu.onu_id, **fields}})


def port_los(port_index: int, raised: bool) -> Message:
    return pb.Indication(alarm_ind={"los_ind": {"intf_id": pon_port_number(port_index), "status": _on_or_off(raised)}})


def _on_or_off(raised: bool) -> str:
    return "on" if raised else "off"
