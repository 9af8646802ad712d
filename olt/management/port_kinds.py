"""Narrows a port to the kind that an operation needs, or refuses the operation.

The standard's record decides, not `isinstance`, so that the code of a standard is imported only if a port uses it. An
operation for a further kind of port, such as all with `spec.tc_layer == "xgtc"`, adds a function like these.
"""

from typing import TYPE_CHECKING, cast

from ...protocol.errors import ActionError
from ..port import AnyPort

if TYPE_CHECKING:
    from ..ptp.port import PtpPort
    from ..tdm.port import TdmPort
    from ..twdm.port import TwdmPort


def as_tdm(port: AnyPort, feature: str) -> "TdmPort":
    if not port.standard.spec.tdm:
        raise ActionError(f"a {port.standard} port has no {feature}")
    return cast("TdmPort", port)


def as_twdm(port: AnyPort) -> "TwdmPort":
    spec = port.standard.spec
    _require(port, spec.tdm and spec.tunable, "ng-pon2")
    return cast("TwdmPort", port)


def as_ptp(port: AnyPort) -> "PtpPort":
    _require(port, not port.standard.spec.tdm, "ptp-wdm")
    return cast("PtpPort", port)


def as_tunable(port: AnyPort) -> "TwdmPort | PtpPort":
    _require(port, port.standard.spec.tunable, "ng-pon2 or ptp-wdm")
    return cast("TwdmPort | PtpPort", port)


def _require(port: AnyPort, fits: bool, needed: str) -> None:
    if not fits:
        raise ActionError(f"port {port.index} is {port.standard}; this needs {needed}")
