"""The entities that an ONU has only where its port uses them, so that the usual MIB stays as it is."""

from dataclasses import replace

from ...protocol.omci.catalog import entity_class
from ...protocol.omci.codes import Me
from ...protocol.omci.upload import HEAD
from ...protocol.omci.values import pack_values
from ...protocol.sim.clock import FRAME
from ...protocol.standards import Standard
from ...protocol.tc.sleep import MASK_OF_MODE
from .profile import OnuProfile

_MISSED_BURSTS_THRESHOLD = 4


def with_power_management(profile: OnuProfile, standard: Standard, start_up_ticks: int) -> OnuProfile:
    """Add class 336, with every mode of the standard."""
    return _with_entity(
        profile,
        Me.POWER_MANAGEMENT,
        power_reduction_management_capability=sum(
            bit for mode, bit in MASK_OF_MODE.items() if mode in standard.spec.sleep_modes
        ),
        itransinit=start_up_ticks // FRAME,
        itxinit=start_up_ticks // FRAME,
        missing_consecutive_bursts_threshold=_MISSED_BURSTS_THRESHOLD,
    )


def with_enhanced_security(profile: OnuProfile) -> OnuProfile:
    """Add class 332."""
    return _with_entity(profile, Me.ENHANCED_SECURITY, effective_key_length=128)


def _with_entity(profile: OnuProfile, class_id: int, **values: int) -> OnuProfile:
    """The profile's own amendments come later, and so win. One that is cloned from an upload stays as it was."""
    if profile.records:
        return profile
    mask, data = pack_values(entity_class(class_id), values)
    return replace(profile, amendments=(HEAD.pack(class_id << 16, mask) + data, *profile.amendments))
