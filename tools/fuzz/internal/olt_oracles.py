"""What must hold at the OLT, whatever arrives."""

from collections import defaultdict, deque
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple

from ....olt.management import Bwmap, Layer, ManagedOnu, PortDiagnostics
from ..violations import Report, Violation

_COUNTERS = ("counters", "bad PLOAM messages", "bad OMCI messages")


def check_unchanged(
    side: str, layer: Layer, before: Mapping[str, object], after: Mapping[str, object], report: Report
) -> None:
    """Report any difference between two snapshots, taken around a message with a bad CRC or MIC."""
    changed = [name for name, value in after.items() if name not in before or before[name] != value]
    if changed:
        text = f"{layer.upper()} with a bad check changed the {side}'s {', '.join(changed)}"
        report(Violation("bad-check", f"{side} {layer}", text))


@contextmanager
def olt_ignores(diagnostics: PortDiagnostics, onu: ManagedOnu, layer: Layer, report: Report) -> Iterator[None]:
    """Check that the message handled inside changes only counters, unless it raises an alarm for the OLT to act on."""

    def snapshot() -> dict[str, object]:
        state = {name: value for name, value in diagnostics.snapshot(onu).items() if name not in _COUNTERS}
        return {**state, "accepted messages": (onu.counters["omci_received"], onu.counters["ploam_received"])}

    before = snapshot()
    defects = set(onu.defects)
    yield
    if defects.issuperset(onu.defects):
        check_unchanged("OLT", layer, before, snapshot(), report)


class _Booking(NamedTuple):
    """A time for which a channel termination has reserved its receiver."""

    begin_ticks: int
    end_ticks: int
    what: str


class OverlapOracle:
    """The bursts and quiet windows that a channel termination grants never overlap at its receiver."""

    def __init__(self, report: Report) -> None:
        self._report = report
        self._booked: dict[int, deque[_Booking]] = defaultdict(deque)

    def check(self, bwmap: Bwmap) -> None:
        booked = self._booked[bwmap.channel]
        while booked and booked[0].end_ticks < bwmap.sent_at:
            booked.popleft()
        for new in _bookings(bwmap):
            for old in booked:
                ticks = min(new.end_ticks, old.end_ticks) - max(new.begin_ticks, old.begin_ticks)
                if ticks > 0:
                    text = f"frame {bwmap.frame.counter} grants {new.what} that overlaps {old.what} by {ticks} ticks"
                    self._report(Violation("overlap", " and ".join(sorted((new.what, old.what))), text))
            booked.append(new)


def _bookings(bwmap: Bwmap) -> list[_Booking]:
    """Work out from a frame's grants when their bursts arrive, without trusting the OLT's own arithmetic."""
    bookings = [_Booking(begin, end, "a quiet window") for begin, end, _ in bwmap.quiet_windows]
    for grant in bwmap.frame.grants:
        upstream = bwmap.upstreams.get(grant.ticks_per_bit)  # the grant that opens the AMCC has no rate
        if not upstream or any(grant in grants for _, _, grants in bwmap.quiet_windows):
            continue
        profile = upstream.profiles[grant.profile]
        start = bwmap.sent_at + bwmap.teqd_ticks + grant.start_ticks
        lead = (profile.preamble_bits + 8 * len(profile.delimiter)) * grant.ticks_per_bit
        bookings.append(_Booking(start - lead, start + bwmap.framing.burst_ticks(grant), "a burst"))
    return bookings
