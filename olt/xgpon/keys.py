"""XGTC's key exchange: the ONU makes a key and sends it wrapped, and then proves that it holds it."""

from ...protocol.tc.framing import Fragment
from ...protocol.tc.ploam import Ploam
from ...protocol.xgtc import ploam, security
from ..context import OnuContext
from ..ploam.answers import repeats_seq
from ..ploam.transactions import Procedure, Request
from ..tdm.keys import KeyExchange, KeyRing

_FAILURE = "did not agree on an encryption key"


class XgponKeys(KeyExchange):
    """The keys of an XGTC port. Two indexes take turns, and each XGEM header names its own, so no frame is lost."""

    def _exchange(self, onu: OnuContext, ring: KeyRing) -> Procedure:
        if onu.keys is None:
            return
        kek = onu.keys.kek
        index = 2 if ring.active_index == 1 else 1

        def is_new_key(request: Request, message: Ploam) -> bool:
            return _reported(request, message, index, existing=False) is not None

        def is_key_name(request: Request, message: Ploam) -> bool:
            return _reported(request, message, index, existing=True) == security.key_name(kek, ring.by_index[index])

        offer = yield Request(ploam.KeyControl(key_index=index), is_new_key, required=False)
        if offer is None:
            self._fail(onu, _FAILURE)
            return
        assert isinstance(offer.body, ploam.KeyReport)
        ring.by_index[index] = security.unwrap_key(kek, offer.body.key_bytes)

        proof = yield Request(ploam.KeyControl(confirm=True, key_index=index), is_key_name, required=False)
        if proof is None:
            self._fail(onu, _FAILURE)
            return
        ring.active_index = index
        onu.log.emit("key_switched", key_index=index)

    def _with_key(self, fragment: Fragment, onu: OnuContext, ring: KeyRing) -> Fragment:
        if onu.gem_ports[fragment.port_id]:
            return fragment._replace(key_index=ring.active_index, key=ring.by_index[ring.active_index])
        return fragment


def _reported(request: Request, message: Ploam, index: int, existing: bool) -> bytes | None:
    """Return the contents of a Key_Report, if the message is the one that the request asks for."""
    body = message.body
    if not isinstance(body, ploam.KeyReport) or not repeats_seq(request, message):
        return None
    return body.key_bytes if body.existing == existing and body.key_index == index else None
