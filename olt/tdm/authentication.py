"""Mutual authentication on a TDM port: who must still prove its pre-shared key, and what follows from the outcome."""

from collections.abc import Callable
from functools import partial

from ...protocol.omci.authentication import ROW_BYTES
from ...protocol.sim.clock import MILLISECOND
from ...protocol.sim.rng import CompactRng
from ..context import OnuCallback, OnuContext
from ..omci.authentication import authenticate
from ..omci.omcc import OmciError, Pause, Steps
from ..settings import MutualAuthentication

_PAUSE = Pause(MILLISECOND)


class Authenticator:
    """Gives each ONU's OMCI manager the exchange to run. Until it has succeeded, the ONU is `unproven`."""

    def __init__(
        self,
        settings: MutualAuthentication,
        rng: CompactRng,
        adopt_master_key: OnuCallback,
        reject: Callable[[OnuContext, str], object],
    ) -> None:
        """`adopt_master_key` moves both ends to the keys that follow from `onu.master_key`, and clears `unproven`."""
        self._settings = settings
        self._rng = rng
        self._adopt_master_key = adopt_master_key
        self._reject = reject

    def exchange(self, onu: OnuContext) -> Steps[None]:
        key = self._settings.keys.get(onu.serial, self._settings.key)
        try:
            if key is None:
                raise OmciError("has no pre-shared key at the OLT")
            challenge = self._rng.octets(ROW_BYTES)
            onu.master_key = yield from authenticate(onu.serial, key, self._settings.algorithms, challenge)
        except OmciError as error:
            why = f"failed mutual authentication: it {error}"
            onu.log.emit("authenticated", accepted=False, reason=why)
            onu.scheduler.after(0, partial(self._reject_unless_gone, onu, onu.epoch, why))  # once this job has ended
            raise OmciError(why) from None
        self._adopt_master_key(onu)
        while onu.unproven:  # no OMCI may be on its way while its integrity key changes
            yield _PAUSE
        onu.log.emit("authenticated", accepted=True)

    def _reject_unless_gone(self, onu: OnuContext, epoch: int, why: str) -> None:
        if onu.epoch == epoch:
            self._reject(onu, why)
