"""Tells an ONU how to save power, through class 336."""

from ...protocol.omci import requests
from ...protocol.omci.codes import Me
from ...protocol.sim.clock import FRAME
from ...protocol.tc.sleep import MASK_OF_MODE
from .omcc import Steps
from .procedures import ask, read_number
from .settings import PowerSaving


def configure_power_saving(settings: PowerSaving) -> Steps[None]:
    """Set the mode and the intervals. An ONU that lacks the mode, or the whole class, just stays awake."""
    capability = yield from read_number(Me.POWER_MANAGEMENT, 0, "power_reduction_management_capability")
    mode_mask = MASK_OF_MODE[settings.mode]
    if not (capability or 0) & mode_mask:
        return
    intervals = settings.intervals
    yield from ask(
        requests.set_values(
            Me.POWER_MANAGEMENT,
            0,
            power_reduction_management_mode=mode_mask,
            maximum_sleep_interval=intervals.low_power // FRAME,
            maximum_receiver_off_interval=intervals.receiver_off // FRAME,
            minimum_aware_interval=intervals.aware // FRAME,
            minimum_active_held_interval=intervals.hold // FRAME,
        )
    )
