"""What must hold at the OLT, whatever arrives."""

from collections import defaultdict, deque
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from ..olt_port import Booking, Layer, OltOnu, Schedule
from ..violations import Report, Violation


def check_unchanged(
    side: str, layer: Layer, before: Mapping[str, object], after: Mapping[str, object], report: Report
) -> None:
    """Report any difference between two snapshots, taken around a message with a bad CRC or MIC."""
    changed = [name for name, value in after.items() if name not in before or before[name] != value]
    if changed:
        text = f"{layer.upper()} with a bad check changed the {side}'s {', '.join(changed)}"
        report(Violation("bad-check", f"{side} {layer}", text))


@contextmanager
def olt_ignores(onu: OltOnu, layer: Layer, report: Report) -> Iterator[None]:
    """Check that the message handled inside changes only counters, unless it raises an alarm for the OLT to act on."""
    before = onu.snapshot()
    alarms = onu.alarms
    yield
    if onu.alarms <= alarms:
        check_unchanged("OLT", layer, before, onu.snapshot(), report)


class OverlapOracle:
    """The bursts and quiet windows that a channel termination grants never overlap at its receiver."""

    def __init__(self, report: Report) -> None:
        self._report = report
        self._booked: dict[int, deque[Booking]] = defaultdict(deque)

    def check(self, schedule: Schedule) -> None:
        booked = self._booked[schedule.termination]
        while booked and booked[0].end_ticks < schedule.now_ticks:
            booked.popleft()
        for new in schedule.bookings:
            for old in booked:
                ticks = min(new.end_ticks, old.end_ticks) - max(new.begin_ticks, old.begin_ticks)
                if ticks > 0:
                    kinds = [_kind(new), _kind(old)]
                    text = f"frame {schedule.frame_counter} grants {_kind(new)} that overlaps {_kind(old)}"
                    self._report(Violation("overlap", " and ".join(sorted(kinds)), f"{text} by {ticks} ticks"))
            booked.append(new)


def _kind(booking: Booking) -> str:
    return "a quiet window" if booking.is_quiet_window else "a burst"
