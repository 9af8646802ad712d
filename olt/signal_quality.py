"""The alarms that follow from an ONU's upstream error ratio."""

from ..protocol.alarms import Alarm
from .context import OnuContext
from .settings import PortSettings


def check_error_ratio(onu: OnuContext, error_ratio: float, settings: PortSettings) -> None:
    """Raise SDi and SFi at their thresholds, and clear each at a tenth of its threshold."""
    thresholds = (Alarm.SDi, settings.signal_degrade_exponent), (Alarm.SFi, settings.signal_fail_exponent)
    for alarm, exponent in thresholds:
        if alarm in onu.alarms:
            exponent += 1
        onu.alarms.set(alarm, error_ratio >= 10.0**-exponent)
