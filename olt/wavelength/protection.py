"""Wavelength channel protection: tells each protected ONU where to tune if its own channel goes dark."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Generic, TypeVar

from ...protocol.errors import ActionError
from ...protocol.xgtc.ngpon2_ploam import ProtectionControl
from ..context import OnuContext, OnuTables
from ..ploam.answers import is_acknowledged
from ..ploam.transactions import PloamTransactions, Procedure, Request
from ..settings import KnownOnu, Wavelengths
from ..termination import ChannelTermination, Terminations
from .tuning_time import protection_refusal

_Termination = TypeVar("_Termination", bound=ChannelTermination)


class Protection(ABC, Generic[_Termination]):
    """The protection channels of one port's ONUs. None is reserved: when one becomes unfit, the next stands in."""

    def __init__(
        self,
        wavelengths: Wavelengths,
        terminations: Terminations[_Termination],
        transactions: PloamTransactions,
        tables: OnuTables,
        known: Mapping[bytes, KnownOnu],
    ) -> None:
        self._wavelengths = wavelengths
        self._terminations = terminations
        self._transactions = transactions
        self._known = known
        self._ordered: dict[bytes, int | None] = {}
        """The operator's choices by serial number, which go before the settings. None turns protection off."""
        self._confined: dict[OnuContext, Sequence[int]] = tables.lasting("permitted protection channels", {})
        """The only channels that may protect an ONU, the best first. This goes before all else."""
        self._assigned: dict[OnuContext, _Termination | None] = tables.per_activation("protection channel", {})
        """What each ONU has acknowledged."""
        self._on_its_way: dict[OnuContext, tuple[_Termination | None, int]] = tables.per_activation(
            "protection order", {}
        )
        """The last order that awaits its acknowledgement, and the ONU's `epoch`: a loss cancels the order."""

    @abstractmethod
    def _can_protect(self, termination: _Termination) -> bool: ...

    def _prepare(self, onu: OnuContext, termination: _Termination) -> None:
        """Tell an ONU whatever it must know of a channel before it is told to use it."""

    def _amcc_in_path(self) -> str | None:
        """Return the kind of AMCC over which the ONU reports on its new channel, or None if it does so in band."""
        return None

    def forget_orders(self) -> None:
        self._ordered.clear()

    def channel_of(self, onu: OnuContext) -> _Termination | None:
        return self._assigned.get(onu)

    def set_channel(self, onu: OnuContext, channel: int | None, deadline_ticks: int | None) -> None:
        """Carry out the operator's order. Raises `ActionError` if the ONU cannot be back within the deadline."""
        if channel is not None:
            self._check(
                onu, channel, self._wavelengths.protection_deadline if deadline_ticks is None else deadline_ticks
            )
        self._ordered[onu.serial] = channel
        self._confined.pop(onu, None)
        self.update(onu)

    def confine(self, onu: OnuContext, channels: Sequence[int]) -> None:
        """Protect an ONU by the first of these channels that is fit and not its own, and by no other."""
        self._confined[onu] = channels
        self.update(onu)

    def _check(self, onu: OnuContext, channel: int, deadline_ticks: int | None) -> None:
        self._terminations.existing(channel)
        if channel == onu.channel:
            raise ActionError(f"channel {channel} cannot protect {onu.name}, which is on it")
        if deadline_ticks is None:
            return
        tuning_class = self._known.get(onu.serial, KnownOnu()).tuning_class
        if refusal := protection_refusal(tuning_class, deadline_ticks, self._amcc_in_path()):
            raise ActionError(f"{onu.name}: {refusal}")

    def update(self, onu: OnuContext, came_from: _Termination | None = None) -> None:
        """Give an ONU in service the protection channel that suits it now, unless it has that one."""
        choice = self._choose(onu, came_from)
        ordered, epoch = self._on_its_way.get(onu, (None, None))
        expected = ordered if epoch == onu.epoch else self._assigned.get(onu)
        if onu.in_service and choice is not expected:
            self._transactions.start(onu, self._assign(onu, choice))

    def _choose(self, onu: OnuContext, came_from: _Termination | None) -> _Termination | None:
        """Return the channel that the operator wants, or else the one that the ONU has left, or else the next."""
        if onu in self._confined:
            permitted = (self._terminations[channel] for channel in self._confined[onu] if channel != onu.channel)
            return next(filter(self._can_protect, permitted), None)
        if onu.serial in self._ordered:
            wanted = self._ordered[onu.serial]
            is_protected = wanted is not None
        else:
            wanted = self._known.get(onu.serial, KnownOnu()).protection_channel
            is_protected = wanted is not None or self._wavelengths.protect_all
        if not is_protected:
            return None
        others = self._terminations.following(self._terminations.of(onu))
        candidates = filter(self._can_protect, others)
        return min(candidates, key=lambda one: (one.channel != wanted, one is not came_from), default=None)

    def _assign(self, onu: OnuContext, choice: _Termination | None) -> Procedure:
        on_its_way = self._on_its_way[onu] = choice, onu.epoch
        if choice:
            self._prepare(onu, choice)
        pon_id = choice.pon_id if choice else 0
        order = ProtectionControl(down_pon_id=pon_id, up_pon_id=pon_id, disable=choice is None)
        acknowledgement = yield Request(order, is_acknowledged, required=False)
        if self._on_its_way.get(onu) is on_its_way:
            del self._on_its_way[onu]
        if acknowledgement is None:
            onu.log.emit("protection_refused")
            return
        self._assigned[onu] = choice
        onu.log.emit("protection", channel=choice.channel if choice else None)
