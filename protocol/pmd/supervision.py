"""Optical line supervision: what a transceiver reports about itself."""

from dataclasses import dataclass

from .receiver import to_milliwatts

SUPPLY_V = 3.3
TEMPERATURE_C = 40.0
ROOM_TEMPERATURE_C = 25.0
POWER_RESOLUTION_DB = 0.1  # the least change of received power that a transceiver notices


@dataclass(frozen=True, slots=True)
class Gauge:
    """The range and resolution of one of a transceiver's measurements."""

    minimum: float
    maximum: float
    step: float

    def read(self, value: float) -> float:
        """Return a true value as the instrument shows it: clipped to its range and rounded to its step."""
        return round(round(min(self.maximum, max(self.minimum, value)) / self.step) * self.step, 6)


TEMPERATURE_GAUGE_C = Gauge(-45, 90, 0.25)
BIAS_GAUGE_MA = Gauge(0, 131, 0.1)
RX_GAUGE_DBM = Gauge(-34, -8, POWER_RESOLUTION_DB)


def laser_bias_ma(launch_dbm: float, temperature_c: float = TEMPERATURE_C) -> float:
    """Return the bias: a threshold current that doubles every 40 °C, plus 4 mA for each milliwatt launched."""
    return BIAS_GAUGE_MA.read(7 * 2 ** ((temperature_c - ROOM_TEMPERATURE_C) / 40) + 4 * to_milliwatts(launch_dbm))
