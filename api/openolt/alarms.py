"""The OLT's alarms as OpenOLT reports them."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from ...olt.line import OnuContext
from .messages import Message, pb, pon_port_number


class WireAlarm(NamedTuple):
    indication: str
    field: str = "status"


ONU_LOS = WireAlarm("onu_alarm_ind", "los_status")
LOFI = WireAlarm("onu_alarm_ind", "lofi_status")
LOAMI = WireAlarm("onu_alarm_ind", "loami_status")
_DEGRADE = WireAlarm("onu_signal_degrade_ind")
_FAIL = WireAlarm("onu_signals_fail_ind")
_DRIFT = WireAlarm("onu_drift_of_window_ind")
_RDI = WireAlarm("onu_itu_pon_stats_ind")

_WIRE_ALARMS: dict[str, tuple[WireAlarm, ...]] = {
    "DGi": (WireAlarm("dying_gasp_ind"),),
    "LOSi": (ONU_LOS,),
    # XG-PON has no LOSi, yet `los_status` is what clients watch for a lost ONU.
    "LOBi": (ONU_LOS, WireAlarm("onu_alarm_ind", "lob_status")),
    "LOFi": (LOFI,),
    "LOAMi": (LOAMI,),
    "LOPCi": (WireAlarm("onu_alarm_ind", "lopc_miss_status"),),
    "SDi": (_DEGRADE,),
    "SFi": (_FAIL,),
    "DOWi": (_DRIFT,),
    "TIWi": (WireAlarm("onu_tiwi_ind"),),
    "SUFi": (WireAlarm("onu_startup_fail_ind"),),
    "DFi": (WireAlarm("onu_deactivation_failure_ind"),),
    "LOOCi": (WireAlarm("onu_loss_omci_ind"),),
    "LOKi": (WireAlarm("onu_loss_of_sync_fail_ind"),),
    "LCDGi": (WireAlarm("onu_loss_gem_delineation_ind"),),
    "LOAi": (WireAlarm("onu_loss_of_ack_ind"),),
    "PEEi": (WireAlarm("onu_physical_equipment_error_ind"),),
    "RDIi": (_RDI,),
}


def wire_alarms(names: Iterable[str]) -> tuple[WireAlarm, ...]:
    return tuple(dict.fromkeys(alarm for name in names for alarm in _WIRE_ALARMS.get(name, ())))


def onu_alarm(line: OnuContext, alarm: WireAlarm, raised: bool) -> Message:
    """One field per message, since VOLTHA reads only the first that is set."""
    fields: dict[str, Any] = {alarm.field: _on_or_off(raised)}
    if alarm is _RDI:
        fields = {"rdi_error_ind": fields}
    elif alarm is _DRIFT:
        fields["new_eqd"] = line.eqd_bits or 0
    elif alarm in (_DEGRADE, _FAIL) and (ratio := getattr(line, "error_ratio", 0.0)) > 0:
        fields["inverse_bit_error_rate"] = round(min(1 / ratio, 2**32 - 1))
    return pb.Indication(alarm_ind={alarm.indication: {"intf_id": line.port_index, "onu_id": line.onu_id, **fields}})


def port_los(port_index: int, raised: bool) -> Message:
    return pb.Indication(alarm_ind={"los_ind": {"intf_id": pon_port_number(port_index), "status": _on_or_off(raised)}})


def _on_or_off(raised: bool) -> str:
    return "on" if raised else "off"
