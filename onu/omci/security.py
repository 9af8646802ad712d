"""The ONU's side of mutual authentication: class 332, enhanced security control."""

from hmac import compare_digest

from ...protocol.omci.authentication import (
    KEY_BYTES,
    ROW_BYTES,
    Algorithm,
    AuthenticationStatus,
    Challenges,
    without_row_numbers,
)
from ...protocol.omci.catalog import entity_class
from ...protocol.omci.codes import Me
from ..interfaces import Device
from .alarms import Alarms
from .factory import update
from .store import MibStore

_ENTITY = Me.ENHANCED_SECURITY, 0


class EnhancedSecurity:
    """Answers the OLT's challenge, checks the OLT's answer to its own, and hands the master session key on."""

    __slots__ = ("_alarms", "_challenges", "_device", "_key_name", "_status", "_store")

    def __init__(self, device: Device, store: MibStore, alarms: Alarms) -> None:
        self._device = device
        self._store = store
        self._alarms = alarms
        self._challenges: Challenges | None = None
        """Of the exchange that waits for the OLT's result."""
        self._status = AuthenticationStatus.UNDECIDED
        self._key_name = bytes(KEY_BYTES)

    def handle_set(self, mask: int) -> None:
        """Act on the attributes that the OLT has just written."""
        written = {attribute.key for attribute in entity_class(Me.ENHANCED_SECURITY).masked(mask)}
        mib = self._store.mib
        if _ENTITY not in mib:
            return
        if "olt_challenge_status" in written and mib.get(*_ENTITY, "olt_challenge_status"):
            self._answer_challenge()
        elif written & {"olt_crypto_capabilities", "olt_random_challenge_table"}:
            update(mib, *_ENTITY, olt_challenge_status=0)
        if "olt_result_status" in written and mib.get(*_ENTITY, "olt_result_status"):
            self._check_result()
        elif "olt_authentication_result_table" in written:
            update(mib, *_ENTITY, olt_result_status=0)

    def forget(self) -> None:
        """Void the authentication, which does not outlast an activation."""
        self._challenges = None
        self._status = AuthenticationStatus.UNDECIDED
        self._key_name = bytes(KEY_BYTES)
        self.show()

    def show(self) -> int:
        """Write the outcome into the MIB, also after a MIB reset. Return the mask of what has changed."""
        outcome = {"onu_authentication_status": int(self._status), "master_session_key_name": self._key_name}
        return update(self._store.mib, *_ENTITY, **outcome)

    def _answer_challenge(self) -> None:
        mib = self._store.mib
        offered = int.from_bytes(mib.raw(*_ENTITY, "olt_crypto_capabilities") or b"")
        algorithm = max((one for one in Algorithm if offered & one.bit), default=None)
        of_olt = without_row_numbers(mib.raw(*_ENTITY, "olt_random_challenge_table") or b"")
        key = self._device.pre_shared_key
        if algorithm is None or not of_olt or key is None:
            self._conclude(None)
            return
        self._challenges = Challenges(key, algorithm, of_olt, self._device.random_octets(ROW_BYTES))
        self._status = AuthenticationStatus.UNDECIDED
        self.show()
        tables = {
            "onu_random_challenge_table": self._challenges.of_onu,
            "onu_authentication_result_table": self._challenges.onu_result(),
        }
        mib.set(*_ENTITY, onu_selected_crypto_capabilities=int(algorithm), **tables)
        for table in tables:
            self._alarms.announce(*_ENTITY, entity_class(Me.ENHANCED_SECURITY).mask_of(table))

    def _check_result(self) -> None:
        challenges = self._challenges
        if challenges is None:
            return
        result = without_row_numbers(self._store.mib.raw(*_ENTITY, "olt_authentication_result_table") or b"")
        self._conclude(challenges if compare_digest(result, challenges.olt_result(self._device.serial)) else None)

    def _conclude(self, proven: Challenges | None) -> None:
        self._challenges = None
        self._status = AuthenticationStatus.SUCCESS if proven else AuthenticationStatus.FAILURE
        self._key_name = proven.master_session_key_name() if proven else bytes(KEY_BYTES)
        self._device.set_master_key(proven.master_session_key() if proven else None)
        self.show()
        self._alarms.announce(*_ENTITY, entity_class(Me.ENHANCED_SECURITY).mask_of("onu_authentication_status"))
