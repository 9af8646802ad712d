"""Which class of ONU each standard has."""

from typing import TYPE_CHECKING, TypeGuard, assert_never

from ...protocol.standards import Standard
from ..environment import Environment
from ..onu import Onu

if TYPE_CHECKING:
    from .ptp.onu import PtpOnu


def make_onu(env: Environment) -> Onu:
    """Build the ONU that the settings describe. Import only what its standard needs, to keep the start short."""
    match env.settings.standard:
        case Standard.G_PON:
            from .gpon.onu import GponOnu

            return GponOnu(env)
        case Standard.XG_PON:
            from .xgpon import XgponOnu

            return XgponOnu(env)
        case Standard.XGS_PON:
            from .xgpon import XgsponOnu

            return XgsponOnu(env)
        case Standard.NG_PON2:
            from .twdm import TwdmOnu

            return TwdmOnu(env)
        case Standard.PTP_WDM:
            from .ptp.onu import PtpOnu

            return PtpOnu(env)
        case unknown:
            assert_never(unknown)


def is_ptp(onu: Onu) -> "TypeGuard[PtpOnu]":
    """Tell a PtP WDM ONU from the others, without importing its class."""
    return onu.standard is Standard.PTP_WDM
