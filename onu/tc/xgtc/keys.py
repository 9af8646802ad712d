"""XGTC's security: integrity keys derived from the registration ID, and two data keys that the ONU makes."""

from ....protocol.errors import WireError
from ....protocol.tc.framing import Fragment
from ....protocol.tc.ploam import Direction
from ....protocol.xgtc import ploam, security
from ...counters import Counted
from ...environment import Environment

_KEY_BYTES = 16
_KEY_INDEXES = (1, 2)


class XgtcKeys:
    """One ONU's keys. Until it has registered, it uses the default key."""

    __slots__ = ("_data_keys", "_derived", "_env", "_offered_index", "_pon_tag", "master_key", "upstream_index")

    def __init__(self, env: Environment) -> None:
        self._env = env
        self._pon_tag = bytes(8)
        self.master_key: bytes | None = None
        """From mutual authentication. It takes the registration ID's place when the ONU next registers."""
        self._derived: security.Keys | None = None
        self._data_keys: dict[int, bytes] = {}
        self._offered_index = 0
        """The data key that has been reported and is not yet confirmed, or 0."""
        self.upstream_index = 0
        """The data key that encrypts upstream, or 0."""

    @property
    def registered(self) -> bool:
        return self._derived is not None

    @property
    def ploam_ik(self) -> bytes | None:
        return self._derived.ploam_ik if self._derived else None

    def add_omci_mic(self, message: bytes, direction: Direction) -> bytes:
        key = self._derived.omci_ik if self._derived else security.DEFAULT_KEY
        return message + security.omci_mic(key, direction, message)

    def decrypt(self, fragment: Fragment, counter: int) -> bytes:
        if not fragment.key_index:
            return fragment.payload
        key = self._data_keys.get(fragment.key_index)
        if key is None:
            self._env.counted[Counted.GEM_KEY_ERRORS] += 1
            raise WireError("gem", "unknown-key")
        return security.crypt_payload(key, fragment.payload, counter, fragment.position, False)

    def mark_for_encryption(self, fragment: Fragment) -> Fragment:
        return fragment._replace(key_index=self.upstream_index, key=self._data_keys[self.upstream_index])

    def clear(self) -> None:
        self.master_key = None
        self._derived = None
        self._data_keys.clear()
        self._offered_index = 0
        self.upstream_index = 0

    def register(self) -> ploam.Registration:
        """Derive the keys, and return the message from which the OLT derives the same."""
        settings = self._env.settings
        registration_id = settings.secret.ljust(security.REGISTRATION_ID_BYTES, b"\0")
        if self.master_key:
            self._derived = security.keys_from_master(self.master_key, settings.serial, self._pon_tag)
        else:
            self._derived = security.derive_keys(registration_id, settings.serial, self._pon_tag)
        return ploam.Registration(registration_id=registration_id)

    def set_pon_tag(self, pon_tag: bytes) -> None:
        """Take the PON-TAG of a burst profile. The derived keys depend on it."""
        if pon_tag != self._pon_tag:
            self._pon_tag = pon_tag
            if self.registered:
                self.register()

    def handle_key_control(self, body: ploam.KeyControl) -> ploam.KeyReport | None:
        """Make or confirm a data key, and return the report. Return None if the order is invalid."""
        assert self._derived
        index = body.key_index
        if index not in _KEY_INDEXES or body.key_length_bytes != _KEY_BYTES:
            return None
        if body.confirm:
            if index not in self._data_keys:
                return None
            self.upstream_index = index
            self._offered_index = 0
            report = security.key_name(self._derived.kek, self._data_keys[index])
        else:
            if self._offered_index != index:  # a repeated order gets the same key
                self._offered_index = index
                self._data_keys[index] = self._env.rng.octets(_KEY_BYTES)
            report = security.wrap_key(self._derived.kek, self._data_keys[index])
        return ploam.KeyReport(existing=body.confirm, key_index=index, key_bytes=report)
