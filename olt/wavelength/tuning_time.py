"""How long the OLT must allow for an ONU to tune. It knows a laser's class only if the operator has noted it."""

from ...protocol import pmd
from ...protocol.sim.clock import MILLISECOND, to_seconds
from ...protocol.tc import ptp

_AMCC_EXCHANGES = 4
_PROTECTION_OVERHEAD_TICKS = 15 * MILLISECOND
"""The ONU's wait for its own channel (TO3), and its announcement on the other."""


def max_tuning_ticks(tuning_class: int | None) -> int:
    """Return the longest that a laser of this class may take; for an unknown class, that of the slowest."""
    return pmd.TUNING_CLASSES[tuning_class or max(pmd.TUNING_CLASSES)].max_ticks


def protection_refusal(tuning_class: int | None, deadline_ticks: int, amcc: str | None = None) -> str | None:
    """Return why an ONU of this class cannot be promised to be back within the deadline. `amcc` is for PtP WDM."""
    tuning_class = tuning_class or max(pmd.TUNING_CLASSES)
    tuning_ticks = max_tuning_ticks(tuning_class)
    overhead_ticks = _PROTECTION_OVERHEAD_TICKS
    if amcc:
        overhead_ticks += _AMCC_EXCHANGES * ptp.answer_ticks(pmd.AMCC_KINDS[amcc])
    if tuning_ticks + overhead_ticks <= deadline_ticks:
        return None
    return (
        f"a class {tuning_class} laser may take {_ms(tuning_ticks)} to tune, and detection and handover "
        f"{_ms(overhead_ticks)} more, so protection within {_ms(deadline_ticks)} cannot be promised"
    )


def _ms(ticks: int) -> str:
    return f"{to_seconds(ticks) * 1000:.4g} ms"
