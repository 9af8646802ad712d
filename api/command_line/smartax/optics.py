"""`display ont optical-info`."""

from ....protocol.errors import ActionError
from ..dialect import Lines, Login
from ..layout import fixed, pairs, right, row, rule
from .lookup import port_at, record_at
from .wording import NOT_ONLINE

_COLUMNS = (2, 7, 17, 27, 39, 52, 61, 70)
_HEADINGS = ("ONT", "Rx power", "Tx power", "OLT Rx ONT", "Temperature", "Voltage", "Current", "Distance")
_UNITS = ("ID", "(dBm)", "(dBm)", "power(dBm)", "(C)", "(V)", "(mA)", "(m)")
_NO_THRESHOLDS = "[-,-]"


async def show_port(login: Login, port: int) -> Lines:
    shelf = login.shelf
    await shelf.optics.refresh(shelf.roster.on_port(port_at(login, port).index))
    lines = [rule(77), _row(_HEADINGS), _row(_UNITS), rule(77)]
    for status in shelf.statuses(port_at(login, port)):
        if status.is_online:
            readings = shelf.optics.last(status.onu)
            cells = (
                right(status.record.number, 3),
                fixed(readings.rx_dbm, 2),
                fixed(readings.tx_dbm, 2),
                fixed(status.olt_rx_dbm, 2),
                fixed(readings.temperature_c, 0),
                fixed(readings.supply_v, 3),
                fixed(readings.bias_ma, 0),
                status.distance_m,
            )
            lines.append(_row(cells))
    return [*lines, rule(77)]


def _row(cells: tuple[object, ...]) -> str:
    return row(dict(zip(_COLUMNS, cells, strict=True)))


async def show_one(login: Login, port: int, ont: int) -> Lines:
    """Some scripts count the lines, so there are always 29."""
    shelf = login.shelf
    await shelf.optics.refresh([record_at(login, port, ont)])
    status = shelf.status(record_at(login, port, ont))
    if not status.is_online:
        raise ActionError(NOT_ONLINE)
    readings = shelf.optics.last(status.onu)
    facts = [
        ("ONU NNI port ID", 0),
        ("Module type", "GPON"),
        ("Module sub-type", f"CLASS {port_at(login, port).settings.optics.odn_class}"),
        ("Used type", "ONU"),
        ("Encapsulation Type", "BOSA ON BOARD"),
        ("Optical power precision(dBm)", "3.0"),
        *((name, None) for name in ("Vendor name", "Vendor rev", "Vendor PN", "Vendor SN", "Date Code")),
        *_reading("Rx optical power", "Rx power current", "dBm", fixed(readings.rx_dbm, 2)),
        *_reading("Tx optical power", "Tx power current", "dBm", fixed(readings.tx_dbm, 2)),
        *_reading("Laser bias current", "Tx bias current", "mA", fixed(readings.bias_ma, 0)),
        *_reading("Temperature", "Temperature", "C", fixed(readings.temperature_c, 0)),
        *_reading("Voltage", "Supply voltage", "V", fixed(readings.supply_v, 3)),
        ("OLT Rx ONT optical power(dBm)", fixed(status.olt_rx_dbm, 2)),
        ("CATV Rx optical power(dBm)", None),
        ("CATV Rx power alarm threshold(dBm)", _NO_THRESHOLDS),
    ]
    return [rule(77), *pairs(facts, 41), rule(77)]


def _reading(name: str, stem: str, unit: str, value: str) -> list[tuple[str, str]]:
    thresholds = [(f"{stem} {kind} threshold({unit})", _NO_THRESHOLDS) for kind in ("warning", "alarm")]
    return [(f"{name}({unit})", value), *thresholds]
