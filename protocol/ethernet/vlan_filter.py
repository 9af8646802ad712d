"""The VLAN tagging filter of a bridge port (G.988 clause 9.3.11, class 84)."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from . import frames
from .frames import Tag

# The bits of a TCI that a filter compares.
_VID = 0x0FFF
_PRIORITY = 0xE000
_TCI = 0xFFFF

_TaggedAction = Literal["pass", "drop", "listed", "blocked", "known"]
"""What becomes of tagged frames. `VlanFilter.describe` says each in words."""


class _Operation(NamedTuple):
    """What a forward operation code means."""

    tagged: _TaggedAction
    mask: int
    untagged_pass: bool


# The action, the bits compared, the codes with which untagged frames pass, and those with which they are dropped.
_OPERATION_CODES: tuple[tuple[_TaggedAction, int, list[int], list[int]], ...] = (
    ("pass", 0, [0x00], [0x02, 0x15]),
    ("drop", 0, [0x01], []),
    ("listed", _VID, [0x03, 0x0F, 0x1C], [0x04, 0x10, 0x1D]),
    ("listed", _PRIORITY, [0x07, 0x11, 0x1E], [0x08, 0x12, 0x1F]),
    ("listed", _TCI, [0x0B, 0x13, 0x20], [0x0C, 0x14, 0x21]),
    ("blocked", _VID, [0x05], [0x06]),
    ("blocked", _PRIORITY, [0x09], [0x0A]),
    ("blocked", _TCI, [0x0D], [0x0E]),
    ("known", _VID, [0x16], [0x17]),
    ("known", _PRIORITY, [0x18], [0x19]),
    ("known", _TCI, [0x1A], [0x1B]),
)
_OPERATIONS = {
    code: _Operation(tagged, mask, untagged_pass=code in passing)
    for tagged, mask, passing, dropping in _OPERATION_CODES
    for code in passing + dropping
}
_UNDEFINED_OPERATION = _Operation("drop", 0, untagged_pass=False)


class VlanFilter:
    """One VLAN tagging filter entity, applied to frames. It looks at the outermost tag."""

    __slots__ = ("_beyond_count", "_mask", "_tagged", "listed", "operation", "untagged_pass")

    def __init__(self, filter_list: bytes, operation: int, count: int) -> None:
        self.operation = operation
        self._tagged, self._mask, self.untagged_pass = _OPERATIONS.get(operation, _UNDEFINED_OPERATION)
        tcis = [int.from_bytes(filter_list[at : at + 2]) for at in range(0, len(filter_list) - 1, 2)]
        self.listed = tuple(tci & self._mask for tci in tcis[:count])
        self._beyond_count = tuple(tci & self._mask for tci in tcis[count:] if tci)

    @property
    def allowed_vids(self) -> list[int]:
        """The VIDs that it lets through by name."""
        names_vids = self._tagged in ("listed", "known") and self._mask & _VID
        return [tci & _VID for tci in self.listed] if names_vids else []

    @property
    def may_pass_any_vid(self) -> bool:
        """Whether tagged frames can pass without their VID being named."""
        return self._tagged in ("pass", "blocked") or self._mask == _PRIORITY

    def passes(self, frame: bytes, *, egress: bool, flooded: bool = False) -> bool:
        """Return whether a frame passes.

        `egress` is from the bridge out through the filter's port; `flooded`, to an address that it has not learnt.
        """
        tags = frames.tags(frame)
        if not tags:
            return self.untagged_pass
        listed = (tags[0].tci & self._mask) in self.listed
        if self._tagged == "blocked":
            return not (egress and listed)
        if self._tagged == "known":
            return not egress or (listed and not flooded)
        return listed if self._tagged == "listed" else self._tagged == "pass"

    def describe(self) -> str:
        """Return the filter in words, with the entries that the count leaves out: those are easily overlooked."""
        if self.operation not in _OPERATIONS:
            return f"forward operation 0x{self.operation:02x} is undefined: all frames are dropped"
        listed = self._in_words(self.listed)
        tagged = {
            "pass": "tagged frames pass",
            "drop": "tagged frames are dropped",
            "listed": f"only {listed} may pass",
            "blocked": f"{listed} may not leave the bridge",
            "known": f"only {listed} may leave the bridge, to learnt addresses",
        }[self._tagged]
        words = f"{tagged}; untagged frames {'pass' if self.untagged_pass else 'are dropped'}"
        if self._mask and self._beyond_count:
            words += f"; ignored beyond the count of {len(self.listed)}: {self._in_words(self._beyond_count)}"
        return words

    def _in_words(self, tcis: Sequence[int]) -> str:
        if self._mask == _VID:
            name = "VID"
            shown = [str(tci) for tci in tcis]
        elif self._mask == _PRIORITY:
            name = "priority"
            shown = [str(Tag.from_tci(tci).priority) for tci in tcis]
        else:
            name = "TCI"
            shown = [f"0x{tci:04x}" for tci in tcis]
        return f"{name} {', '.join(shown)}" if shown else f"no {name}"
