"""The optical tables of G.984.2, G.987.2, G.9807.1 and G.989.2, by loss class."""

from typing import NamedTuple


class Levels(NamedTuple):
    """One direction's transmitter and receiver in one loss class. `penalty_db` is the optical path penalty."""

    launch_min_dbm: float
    launch_max_dbm: float
    sensitivity_dbm: float
    overload_dbm: float
    penalty_db: float


def _by_class(classes: str, *rows: tuple[float, float, float, float, float]) -> dict[str, Levels]:
    """Return `Levels` by class, from the classes' names and a row for each."""
    return {name: Levels(*map(float, row)) for name, row in zip(classes.split(), rows, strict=True)}


LOSS_RANGES_DB = {
    "A": (5.0, 20.0),
    "B": (10.0, 25.0),
    "C": (15.0, 30.0),
    "B+": (13.0, 28.0),
    "C+": (17.0, 32.0),
    "D": (20.0, 35.0),
    "N1": (14.0, 29.0),
    "N2": (16.0, 31.0),
    "E1": (18.0, 33.0),
    "E2": (20.0, 35.0),
    "L1": (8.0, 17.0),
    "L2": (16.0, 25.0),
}
DIFFERENTIAL_LOSS_DB = 15.0
LOGICAL_REACH_KM = 60.0
DISTANCE_CLASSES_KM = (20, 40)  # DD20 and DD40

# Line rates in Mbit/s.
RATE_155 = 155.52
RATE_622 = 622.08
RATE_1244 = 1244.16
RATE_2488 = 2488.32
RATE_6144 = 6144.0
RATE_9953 = 9953.28

# Each row is a `Levels`: lowest and highest launch power, sensitivity, overload and path penalty.
G_PON_DOWN = {
    RATE_1244: _by_class("A B C", (-4, 1, -25, -4, 1), (1, 6, -25, -4, 1), (5, 9, -26, -4, 1)),
    RATE_2488: _by_class("A B C", (0, 4, -21, -1, 1), (5, 9, -21, -1, 1), (3, 7, -28, -8, 1))
    | _by_class("B+ C+ D", (1.5, 5, -27, -8, 0.5), (3, 7, -30, -8, 1), (6, 10, -30, -8, 1)),
}
G_PON_UP = {
    RATE_155: _by_class("A B C", (-6, 0, -27, -5, 1), (-4, 2, -30, -8, 1), (-2, 4, -33, -11, 1)),
    RATE_622: _by_class("A B C", (-6, -1, -27, -6, 1), (-1, 4, -27, -6, 1), (-1, 4, -32, -11, 1)),
    RATE_1244: _by_class("A B C", (-3, 2, -24, -3, 1), (-2, 3, -28, -7, 1), (2, 7, -29, -8, 1))
    | _by_class("B+ C+ D", (0.5, 5, -28, -8, 0.5), (0.5, 5, -32, -12, 0.5), (0.5, 5, -35, -15, 0.5)),
}
G_PON_UP[RATE_2488] = G_PON_UP[RATE_1244]  # G.984.2 leaves this rate unspecified
G_PON_UP_LEVELLED = _by_class("A B C", (-2, 3, -23, -8, 1), (-2, 3, -28, -13, 1), (2, 7, -29, -14, 1))
G_PON_CLASSES_NEEDING_FEC = ("C+", "D")

XG_PON_DOWN = _by_class(
    "N1 N2a N2b E1 E2a E2b",
    (2, 6, -28, -8, 1),
    (4, 8, -28, -8, 1),
    (10.5, 12.5, -21.5, -3.5, 1),
    (6, 10, -28, -8, 1),
    (8, 12, -28, -8, 1),
    (14.5, 16.5, -21.5, -3.5, 1),
)
_NE = "N1 N2 E1 E2"
XG_PON_UP = _by_class(
    _NE, (2, 7, -27.5, -7, 0.5), (2, 7, -29.5, -9, 0.5), (2, 7, -31.5, -11, 0.5), (2, 7, -33.5, -13, 0.5)
)

XGS_PON_DOWN = _by_class(_NE, (2, 5, -28, -9, 1), (4, 7, -28, -9, 1), (6, 9, -28, -9, 1), (8, 11, -28, -9, 1))
XGS_PON_UP = _by_class(_NE, (4, 9, -26, -5, 1), (4, 9, -28, -7, 1), (4, 9, -30, -9, 1), (4, 9, -32, -11, 1))

TWDM_DOWN = {
    RATE_2488: _by_class(_NE, (0, 4, -30, -10, 1), (2, 6, -30, -10, 1), (4, 8, -30, -10, 1), (6, 10, -30, -10, 1)),
    RATE_9953: _by_class(_NE, (3, 7, -28, -7, 2), (5, 9, -28, -7, 2), (7, 11, -28, -7, 2), (9, 11, -28, -9, 2)),
}
# By rate and link type, for 4 channels and 20 km.
TWDM_UP = {
    (RATE_2488, "A"): _by_class(
        _NE, (4, 9, -26, -5, 1), (4, 9, -28, -7, 1), (4, 9, -30.5, -9, 1.5), (4, 9, -32.5, -11, 1.5)
    ),
    (RATE_2488, "B"): _by_class(
        _NE, (0, 5, -30, -9, 1), (0, 5, -32, -11, 1), (0, 5, -34.5, -13, 1.5), (0, 5, -36.5, -15, 1.5)
    ),
    (RATE_9953, "A"): _by_class("N1 N2 E1", (4, 9, -26, -5, 1), (4, 9, -28, -7, 1), (4, 9, -30.5, -9, 1.5)),
    (RATE_9953, "B"): _by_class(
        _NE, (2, 7, -28, -7, 1), (2, 7, -30, -9, 1), (2, 7, -32.5, -11, 1.5), (4, 9, -32.5, -11, 1.5)
    ),
}
TWDM_DISPERSION_PENALTY_DB = {20: 0.5, 40: 1.0}
# By channels and kilometres.
TWDM_RAMAN_DEPLETION_DB = {
    (4, 20): {"N1": 0.25, "N2": 0.4, "E1": 0.75, "E2": 0.75},
    (4, 40): {"N1": 0.4, "N2": 0.6, "E1": 1.0, "E2": 1.0},
    (8, 20): {"N1": 0.5, "N2": 0.8, "E1": 1.5, "E2": 1.5},
    (8, 40): {"N1": 0.75, "N2": 1.25, "E1": 2.25, "E2": 2.25},
}

PTP_RATE_CLASSES_MBPS = {1: RATE_1244, 2: RATE_2488, 3: RATE_9953, 4: RATE_6144}
PTP_CLASSES = ("N1", "N2", "E1", "E2", "L1", "L2")
# Downstream and upstream in class N1, by rate class. Only classes 1 and 3 have published launch and sensitivity.
# Those of class 1, 0 and -30 dBm, hold with FEC. Client bytes have none here, so the levels are higher by its gain:
# 3 dB, from a bit error ratio of 1e-4 to one of 1e-12.
_PTP_SLOW = (Levels(3.0, 5.0, -27.0, -9.0, 1.0), Levels(3.0, 8.0, -27.0, -6.0, 1.0))
_PTP_FAST = (Levels(7.5, 10.5, -23.5, -3.5, 2.0), Levels(3.0, 8.0, -28.5, -6.0, 2.5))
PTP_N1 = {1: _PTP_SLOW, 2: _PTP_SLOW, 3: _PTP_FAST, 4: _PTP_FAST}
