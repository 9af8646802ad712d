"""Logs with a grammar of their own, in which the search for hex (`hexlines`) would find nothing, or the wrong thing.

To add one, write a `Dialect` in a module here, and list it below. Dumps of a MIB are read by `lab/dumps`.
"""

from .analyser import AnalyserXml
from .base import Dialect
from .econet import EcoNet
from .escaped import EscapedBytes
from .pond import PondStates
from .realtek_parsed import RealtekParsed

DIALECTS: tuple[type[Dialect], ...] = (AnalyserXml, EcoNet, PondStates, RealtekParsed, EscapedBytes)
