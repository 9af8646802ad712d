"""The calls that send the OpenOLT client an alarm without a cause. The PON stays as it is."""

from collections.abc import Mapping
from typing import NamedTuple

from ...lab.config.scalars import shown
from ...lab.session import Session
from ...protocol.alarms import Alarm
from ...protocol.json_types import JsonObject
from ..openolt.messages import NNI_PORT_NUMBER, Message, pb, pon_port_number, require_nni
from ..openolt.rpc import RpcError, Status
from ..openolt.server import OpenOltServer
from .listings import onu_named
from .messages import response


class _OnuAlarm(NamedTuple):
    """One of the alarms that `bbsimctl` knows."""

    name: str
    """In our events."""
    indication: str
    status_field: str | None = "status"
    """None if OpenOLT can only raise it."""
    parameters: tuple[str, ...] = ()


_FIELD_OF_PARAMETER = {
    "InverseBitErrorRate": "inverse_bit_error_rate",
    "Drift": "drift",
    "NewEqd": "new_eqd",
    "FailReason": "fail_reason",
    "RdiErrors": "rdi_error_count",
}
_ONU_ALARMS: Mapping[str, _OnuAlarm] = {
    "DYING_GASP": _OnuAlarm(Alarm.DGi, "dying_gasp_ind"),
    "ONU_ACTIVATION_FAILURE": _OnuAlarm("activation failure", "onu_activation_fail_ind", None, ("FailReason",)),
    "ONU_ALARM_LOAMI": _OnuAlarm(Alarm.LOAMi, "onu_alarm_ind", "loami_status"),
    "ONU_ALARM_LOB": _OnuAlarm(Alarm.LOBi, "onu_alarm_ind", "lob_status"),
    "ONU_ALARM_LOFI": _OnuAlarm(Alarm.LOFi, "onu_alarm_ind", "lofi_status"),
    "ONU_ALARM_LOPC_MIC_ERROR": _OnuAlarm(Alarm.LOPCi, "onu_alarm_ind", "lopc_mic_error_status"),
    "ONU_ALARM_LOPC_MISS": _OnuAlarm(Alarm.LOPCi, "onu_alarm_ind", "lopc_miss_status"),
    "ONU_ALARM_LOS": _OnuAlarm(Alarm.LOSi, "onu_alarm_ind", "los_status"),
    "ONU_DRIFT_OF_WINDOW": _OnuAlarm(Alarm.DOWi, "onu_drift_of_window_ind", parameters=("Drift", "NewEqd")),
    "ONU_ITU_PON_STATS": _OnuAlarm(Alarm.RDIi, "onu_itu_pon_stats_ind", parameters=("RdiErrors",)),
    "ONU_LOSS_OF_KEY_SYNC_FAILURE": _OnuAlarm(Alarm.LOKi, "onu_loss_of_sync_fail_ind"),
    "ONU_LOSS_OF_OMCI_CHANNEL": _OnuAlarm(Alarm.LOOCi, "onu_loss_omci_ind"),
    "ONU_PROCESSING_ERROR": _OnuAlarm("processing error", "onu_processing_error_ind", None),
    "ONU_SIGNAL_DEGRADE": _OnuAlarm(Alarm.SDi, "onu_signal_degrade_ind", parameters=("InverseBitErrorRate",)),
    "ONU_SIGNALS_FAILURE": _OnuAlarm(Alarm.SFi, "onu_signals_fail_ind", parameters=("InverseBitErrorRate",)),
    "ONU_STARTUP_FAILURE": _OnuAlarm(Alarm.SUFi, "onu_startup_fail_ind"),
    "ONU_TRANSMISSION_INTERFERENCE_WARNING": _OnuAlarm(Alarm.TIWi, "onu_tiwi_ind", parameters=("Drift",)),
}


class AlarmCalls:
    """The handlers of those calls."""

    def __init__(self, session: Session, openolt: OpenOltServer) -> None:
        self._session = session
        self._openolt = openolt

    async def set_onu_alarm_indication(self, request: Message) -> Message:
        alarm = _ONU_ALARMS.get(request.alarm)
        if alarm is None:
            cause = f"there is no alarm {shown(request.alarm)}; allowed: {', '.join(_ONU_ALARMS)}"
            raise RpcError(Status.INVALID_ARGUMENT, cause)
        planned = onu_named(self._session, request.serial)
        onu = self._session.olt.port(planned.drop.port).find_onu(planned.onu.serial)
        if onu is None or onu.onu_id is None:
            raise RpcError(
                Status.FAILED_PRECONDITION, f"{planned.drop.name} has not been activated, so it has no ONU-ID"
            )
        fields = _parameters(alarm, request)
        if alarm.status_field:
            fields[alarm.status_field] = request.status
        if alarm.name is Alarm.RDIi:
            fields = {"rdi_error_ind": fields}
        indication = {alarm.indication: {"intf_id": onu.port_index, "onu_id": onu.onu_id, **fields}}
        self._send(indication, alarm.name, request.status, onu.port_index, onu.name)
        return response("Onu Alarm Indication Sent.")

    async def set_olt_alarm_indication(self, request: Message) -> Message:
        if request.kind == "pon":
            port = self._session.olt.port(request.index).index
            port_number = pon_port_number(port)
        elif request.kind == "nni":
            require_nni(request.index)
            port = None
            port_number = NNI_PORT_NUMBER
        else:
            raise RpcError(Status.INVALID_ARGUMENT, "the interface's type must be pon or nni")
        self._send(
            {"los_ind": {"intf_id": port_number, "status": request.status}}, Alarm.LOS, request.status, port, None
        )
        return response("Olt Alarm Indication Sent.")

    def _send(self, indication: JsonObject, name: str, status: str, port: int | None, serial: str | None) -> None:
        if status not in ("on", "off"):
            raise RpcError(Status.INVALID_ARGUMENT, "the status must be on or off")
        service = self._openolt.service
        if service.ended:
            raise RpcError(Status.UNAVAILABLE, service.ended)
        service.reporter.outbox.send_or_keep(pb.Indication(alarm_ind=indication))
        self._session.olt.log_event("alarm", port, serial, name=str(name), raised=status == "on", injected=True)


def _parameters(alarm: _OnuAlarm, request: Message) -> JsonObject:
    fields: JsonObject = {}
    for parameter in request.parameters:
        if parameter.key not in alarm.parameters:
            allowed = ", ".join(alarm.parameters) or "none"
            raise RpcError(Status.INVALID_ARGUMENT, f"there is no parameter {shown(parameter.key)}; allowed: {allowed}")
        text = parameter.value
        if not (text.isascii() and text.isdecimal() and len(text) <= 10 and int(text) < 2**32):
            raise RpcError(Status.INVALID_ARGUMENT, f"{parameter.key} must be a whole number of at most 32 bits")
        fields[_FIELD_OF_PARAMETER[parameter.key]] = int(text)
    return fields
