"""Where each PM counter comes from. Those not named here, nor counted by the bridge, stay at zero."""

from collections.abc import Callable, Mapping

from ...protocol.omci.codes import Me
from ...protocol.omci.mib import Mib
from ..counters import Counted
from ..interfaces import Device

TrafficCounters = Callable[[int, int], Mapping[str, int]]
"""From a PM entity's class and instance to its running totals."""

_BASELINE_OMCI = "baseline_omci"
_EXTENDED_OMCI = "extended_omci"
_REQUESTS = "tuning_control_requests"
_FEC = {
    "corrected_bytes": Counted.FEC_CORRECTED_BYTES,
    "corrected_code_words": Counted.FEC_CORRECTED_WORDS,
    "uncorrectable_code_words": Counted.FEC_UNCORRECTABLE_WORDS,
    "total_code_words": Counted.FEC_TOTAL_WORDS,
    "fec_seconds": Counted.FEC_SECONDS,
}
_TC = {
    "xgtc_hec_error_count": Counted.HEC_ERRORS,
    "transmitted_xgem_frames": Counted.GEM_FRAMES_UP,
    "xgem_key_errors": Counted.GEM_KEY_ERRORS,
    "lods_event_restored_count": Counted.LODS_RESTORED,
    "onu_reactivation_by_lods_events": Counted.LODS_REACTIVATIONS,
}


def _ploam(pattern: str, *names: str, **renamed: str) -> dict[str, str]:
    """Map attribute keys to PLOAM messages, which the ONU counts under their names."""
    stems = {name.lower().replace("-", "_"): name for name in names} | renamed
    return {pattern.format(stem): name for stem, name in stems.items()}


def _named_alike(outcome: str, reasons: str) -> dict[str, str]:
    """Return attributes that `counters.count_reasons` counts under their own keys."""
    keys = [f"{_REQUESTS}_{outcome}_{reason}" for reason in reasons.split()]
    return dict(zip(keys, keys, strict=True))


_RECEIVED = (
    *("Assign_ONU-ID", "Deactivate_ONU-ID", "Disable_Serial_Number", "Request_Registration", "Assign_Alloc-ID"),
    *("Key_Control", "Sleep_Allow"),
)
_SENT = ("Registration", "Key_Report", "Sleep_Request")
_PON_SIDE: dict[int, Mapping[str, str]] = {
    312: _FEC,
    Me.ENERGY_PM: {
        "doze_time": Counted.DOZE_US,
        "cyclic_sleep_time": Counted.CYCLIC_SLEEP_US,
        "watchful_sleep_time": Counted.WATCHFUL_SLEEP_US,
        "energy_consumed": Counted.ENERGY_MJ,
    },
    344: _TC | {"loss_of_downstream_synchronization_lods_event_count": Counted.LODS_EVENTS},
    345: {
        **_ploam("{}_messages_received", *_RECEIVED, "Ranging_Time", profile="Burst_Profile"),
        "ploam_mic_error_count": Counted.PLOAM_CHECK_ERRORS,
        "downstream_ploam_messages_count": Counted.PLOAM_DOWN,
        "baseline_omci_messages_received_count": _BASELINE_OMCI,
        "extended_omci_messages_received_count": _EXTENDED_OMCI,
        "omci_mic_error_count": Counted.OMCI_CHECK_ERRORS,
    },
    346: {
        **_ploam("{}_message_count", *_SENT, "Serial_Number_ONU", acknowledge="Acknowledgement"),
        "upstream_ploam_message_count": Counted.PLOAM_UP,
    },
    444: {
        "bip_32_bit_error_count": Counted.BIP_ERRORS,
        "uncorrectable_downstream_fs_header_hec_error_count": Counted.HEC_ERRORS,
        "total_number_of_lods_events": Counted.LODS_EVENTS,
        "lods_events_restored_in_operating_twdm_channel": Counted.LODS_RESTORED,
        "lods_events_resulting_in_reactivation": Counted.LODS_REACTIVATIONS,
    },
    445: {
        "total_transmitted_xgem_frames": Counted.GEM_FRAMES_UP,
        "total_received_xgem_frames": Counted.GEM_FRAMES_DOWN,
        "xgem_encryption_key_errors": Counted.GEM_KEY_ERRORS,
    },
    446: {
        **_ploam("{}_message_count", "Ranging_Time", "Protection_Control"),
        "ploam_mic_errors": Counted.PLOAM_CHECK_ERRORS,
        "downstream_ploam_message_count": Counted.PLOAM_DOWN,
        "adjust_tx_wavelength_message_count": Counted.WAVELENGTH_ADJUSTMENTS,
    },
    447: {
        **_ploam(
            "{}_message_count", *_RECEIVED, "System_Profile", "Channel_Profile", "Burst_Profile", "Calibration_Request"
        ),
        "tuning_control_request_message_count": Counted.TUNING_REQUESTS,
    },
    448: {
        **_ploam(
            "{}_message_count",
            *_SENT,
            "Acknowledgement",
            "Power_Consumption_Report",
            serial_number_onu_in_band="Serial_Number_ONU",
        ),
        "upstream_ploam_message_count": Counted.PLOAM_UP,
    },
    449: {
        **_named_alike("rejected", "int_sfc ds_xxx us_xxx"),
        **_named_alike("rollback", "com_ds ds_xxx us_xxx"),
        f"{_REQUESTS}_for_rx_only_or_rx_and_tx": Counted.TUNING_REQUESTS_RECEIVER,
        f"{_REQUESTS}_for_tx_only": Counted.TUNING_REQUESTS_TRANSMITTER_ONLY,
        f"{_REQUESTS}_fulfilled_with_onu_reacquired_at_target_channel": Counted.TUNING_COMPLETED,
        f"{_REQUESTS}_failed_due_to_target_ds_wavelength_channel_not_found": Counted.TUNING_TARGET_NOT_FOUND,
        f"{_REQUESTS}_failed_due_to_no_feedback_in_target_ds_wavelength_channel": Counted.TUNING_NO_FEEDBACK,
        f"{_REQUESTS}_failed_with_onu_reactivation": Counted.TUNING_FAILED,
    },
    450: {
        **_named_alike("rejected", "ds_albl ds_void ds_part ds_tunr ds_lnrt ds_lncd"),
        **_named_alike("rejected", "us_albl us_void us_tunr us_clbr us_lktp us_lnrt us_lncd"),
    },
    451: _named_alike("rollback", "ds_albl ds_lktp us_albl us_void us_tunr us_lktp us_lnrt us_lncd"),
    452: {
        "omci_baseline_message_count": _BASELINE_OMCI,
        "omci_extended_message_count": _EXTENDED_OMCI,
        "omci_mic_error_count": Counted.OMCI_CHECK_ERRORS,
    },
    453: _FEC,
    454: _TC | {"lods_event_count": Counted.LODS_EVENTS},
}
_PER_CHANNEL = range(444, 453)
_ON_ANI_OR_CHANNEL = 453


class CounterSources:
    """The running totals behind the PM counters: those of the ONU, of its bridge, and of the agent itself."""

    __slots__ = ("_device", "baseline_messages", "extended_messages", "traffic")

    def __init__(self, device: Device) -> None:
        self._device = device
        self.baseline_messages = 0
        self.extended_messages = 0
        self.traffic: TrafficCounters | None = None
        """None until the ONU has a bridge."""

    def totals(self, class_id: int, instance: int) -> Mapping[str, int]:
        """Return a PM entity's running totals by attribute key, without those at zero."""
        names = _PON_SIDE.get(class_id)
        if names is None:
            totals = self.traffic(class_id, instance) if self.traffic else {}
            return {key: total for key, total in totals.items() if total}
        counters = dict(self._device.counters())
        counters[_BASELINE_OMCI] = self.baseline_messages
        counters[_EXTENDED_OMCI] = self.extended_messages
        return {key: counters[name] for key, name in names.items() if counters.get(name)}


def counts_now(mib: Mib, class_id: int, instance: int) -> bool:
    """Tell whether a PM entity counts. One of the PON side needs an ANI that exists, or the channel in use."""
    if class_id == Me.ENERGY_PM:  # it is of the whole ONU
        return True
    if class_id not in _PON_SIDE or (class_id not in _PER_CHANNEL and (Me.ANI_G, instance) in mib):
        return True
    on_channel = class_id in _PER_CHANNEL or class_id == _ON_ANI_OR_CHANNEL
    return on_channel and mib.get(Me.TWDM_CHANNEL, instance, "operational_channel_indication") == 1
