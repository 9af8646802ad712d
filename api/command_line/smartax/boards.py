"""The display commands for the shelf, its boards and its ports."""

from ....olt.management import ManagedPort
from ....protocol.alarms import Alarm
from ...shelf.shelf import CONTROL_SLOT, Shelf, module_of, place_of
from ..dialect import Lines, Login
from ..layout import fixed, pairs, right, row, rule
from . import fields
from .lookup import Place, ports_at
from .onts import tables_of

_PON_BOARD = "H805GPBD"
"""Some clients look only into boards with such a name."""
_CONTROL_BOARD = "H801MCUD"
_RELEASE = "V800R018C10"
_BOARD_TABLE_WIDTH = 75


def show_frame(login: Login, frame: int) -> Lines:
    """Clients expect the spaces of the empty columns."""
    boards = [(CONTROL_SLOT, _CONTROL_BOARD, "Active_normal"), *((n, _PON_BOARD, "Normal") for n in login.shelf.slots)]
    return [
        rule(73),
        row({2: "SlotID", 10: "BoardName", 21: "Status", 37: "SubType0", 46: "SubType1", 58: "Online/Offline"}),
        rule(73),
        *(row({2: slot, 10: name, 21: status}).ljust(_BOARD_TABLE_WIDTH) for slot, name, status in boards),
        rule(73),
    ]


async def show_board(login: Login, board: Place) -> Lines:
    if board[0] == CONTROL_SLOT:
        return _board_heading(_CONTROL_BOARD, "Active_normal")
    ports = ports_at(login, board)
    return [
        *_board_heading(_PON_BOARD, "Normal"),
        rule(61),
        row({4: "Port", 11: "Port", 18: "min-distance", 34: "max-distance", 49: "Optical-module"}),
        row({11: "type", 22: "(km)", 38: "(km)", 52: "status"}),
        rule(61),
        *(_port_row(port) for port in ports),
        rule(61),
        *await tables_of(login.shelf, ports),
    ]


def _board_heading(name: str, status: str) -> Lines:
    return [rule(39), *pairs([("Board Name", name), ("Board Status", status)], 22), rule(39)]


def _port_row(port: ManagedPort) -> str:
    nearest = fixed(port.settings.min_distance_km, 0)
    farthest = fixed(port.settings.max_distance_km, 0)
    return row({4: right(place_of(port.index).port, 2), 11: "GPON", 23: nearest, 38: farthest, 53: "Online"})


def show_port_state(login: Login, port: int | None = None) -> Lines:
    lines = []
    for each in ports_at(login, (login.slot,) if port is None else (login.slot, port)):
        lines += [rule(76), *(row({2: name, 31: value}) for name, value in _port_facts(login.shelf, each).items())]
    return [*lines, rule(76)]


def _port_facts(shelf: Shelf, port: ManagedPort) -> dict[str, object]:
    module = module_of(port)
    has_rogue = Alarm.TIA in port.defects or any(Alarm.TIA in onu.defects for onu in port.onus)
    return {
        "F/S/P": place_of(port.index),
        "Optical Module status": "Online",
        "Port state": "Online" if shelf.is_up(port) else "Offline",
        "Laser state": "Normal" if port.enabled else "Off",
        "Available bandwidth(Kbps)": _unpromised_kbps(port),
        "Temperature(C)": fixed(module.temperature_c, 0),
        "TX Bias current(mA)": fixed(module.bias_ma, 0),
        "Supply Voltage(V)": fixed(module.supply_v, 2),
        "TX power(dBm)": fixed(module.tx_dbm, 2),
        "Illegal rogue ONT": "Existent" if has_rogue else "Inexistent",
        "Max Distance(Km)": fixed(port.settings.max_distance_km, 0),
        "Wave length(nm)": fixed(port.settings.optics.down.wavelength_nm, 0),
    }


def _unpromised_kbps(port: ManagedPort) -> int | None:
    if not port.standard.spec.tdm:
        return None
    capacity_mbps = sum(channel.capacity_mbps for channel in port.bandwidth())
    promised_mbps = sum(one.fixed_mbps + one.assured_mbps for onu in port.onus for one in onu.tconts.values())
    return round(1000 * (capacity_mbps - promised_mbps))


def show_version(login: Login) -> Lines:
    model = login.shelf.model
    version = f"MA5{'800' if model.startswith('MA5800') else '600'}{_RELEASE}"
    return [
        *pairs([("VERSION", version), ("PATCH", "ponemu"), ("PRODUCT", model)], 10),
        "",
        "  Active Mainboard Running Area Information:",
        rule(50),
        *(f"  Current {kind} Area : Area A" for kind in ("Program", "Data")),
        *(f"  {kind} Area {area} Version : {version}" for kind in ("Program", "Data") for area in "AB"),
        rule(50),
        "",
        f"  Uptime is {fields.duration(login.shelf.uptime_s)}",
    ]


def show_uptime(login: Login) -> Lines:
    return ["  System up time: {} day {} hour {} minute {} second".format(*fields.split_duration(login.shelf.uptime_s))]


def show_time(login: Login) -> Lines:
    return [f"  {fields.zoned_time(login.shelf.time_of(login.shelf.olt.now_ticks))}"]
