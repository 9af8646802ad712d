"""Tells XGTC ONUs the port's burst profiles: by broadcast, and one by one when the profiles change in service."""

from ...protocol.standards import Standard
from ...protocol.xgtc import ploam
from ..context import OnuContext, OnuTables
from ..ploam.queue import Outgoing
from ..ploam.transactions import PloamTransactions
from ..settings import Upstream
from ..tdm.burst_profiles import BurstProfiles
from ..tdm.termination import TdmTermination

_PATTERN_FIELD_BYTES = 8


class ProfileDistribution:
    """Sends Burst_Profile messages, and remembers which version each ONU has."""

    def __init__(
        self,
        standard: Standard,
        pon_tag: bytes,
        profiles: BurstProfiles,
        transactions: PloamTransactions,
        tables: OnuTables,
    ) -> None:
        self._hides_10g_profiles = standard is Standard.XGS_PON
        """XG-PON ONUs on an XGS-PON port would take the 10G profiles for their own."""
        self._pon_tag = pon_tag
        self._profiles = profiles
        self._transactions = transactions
        self._version_held: dict[OnuContext, int] = tables.per_activation("burst profile version", {})

    def broadcast(self, termination: TdmTermination) -> None:
        for upstream in self._profiles.upstreams:
            for body in self._messages(upstream):
                if body.rate_10g and self._hides_10g_profiles:
                    termination.send(Outgoing(ploam.BROADCAST_10G_ONU_ID, body))
                else:
                    termination.broadcast(body)

    def mark_current(self, onu: OnuContext) -> None:
        """Note that an ONU has just been activated under the present profiles."""
        self._version_held[onu] = self._profiles.version

    def update(self, onu: OnuContext) -> None:
        """Send an ONU the profiles if it lacks their present version, beginning with the one that it uses."""
        if self._version_held.get(onu) == self._profiles.version:
            return
        self.mark_current(onu)
        messages = self._messages(self._profiles.upstream_of(onu))
        for body in sorted(messages, key=lambda body: body.index != onu.burst_profile):
            self._transactions.send(onu, body)

    def _messages(self, upstream: Upstream) -> list[ploam.BurstProfile]:
        """The ranging profile comes first, so that an ONU which can answer discovery gets the others too."""
        messages = [
            ploam.BurstProfile(
                version=self._profiles.version,
                rate_10g=upstream.is_10g,
                index=index,
                fec=profile.fec,
                delimiter_bytes=len(profile.delimiter),
                delimiter=profile.delimiter.ljust(_PATTERN_FIELD_BYTES, b"\0"),
                preamble_bytes=len(profile.preamble),
                preamble_repeat=profile.preamble_repeat,
                preamble=profile.preamble.ljust(_PATTERN_FIELD_BYTES, b"\0"),
                pon_tag=self._pon_tag,
            )
            for index, profile in enumerate(upstream.profiles)
        ]
        return sorted(messages, key=lambda body: body.index != upstream.ranging_profile)
