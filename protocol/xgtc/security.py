"""Keys, integrity checks and payload encryption of XG-PON, XGS-PON and NG-PON2 (G.987.3 clause 15)."""

from functools import lru_cache
from typing import NamedTuple

from cryptography.hazmat.primitives.ciphers import Cipher, modes
from cryptography.hazmat.primitives.ciphers.algorithms import AES
from cryptography.hazmat.primitives.cmac import CMAC

from ..tc.ploam import Direction

DEFAULT_KEY = b"\x55" * 16
REGISTRATION_ID_BYTES = 36

_ALL_64_BITS = (1 << 64) - 1
_DIRECTION_CODE = {"down": b"\x01", "up": b"\x02"}


class Keys(NamedTuple):
    """What both ends derive from the registration ID: the two integrity keys, and the key encryption key."""

    omci_ik: bytes
    ploam_ik: bytes
    kek: bytes


# Copying a keyed context takes a fifth of the time of making one. An ONU has two, of under 1 kB each.
@lru_cache(maxsize=16384)
def _keyed(key: bytes) -> CMAC:
    return CMAC(AES(key))


def _cmac_once(key: bytes, message: bytes) -> bytes:
    context = CMAC(AES(key))
    context.update(message)
    return context.finalize()


def _mic(key: bytes, direction: Direction, message: bytes) -> bytes:
    context = _keyed(key).copy()
    context.update(_DIRECTION_CODE[direction] + message)
    return context.finalize()


# When one process holds both ends, the receiver asks for the MIC that the sender has just made. Not computing it twice
# saves some 4 % of the time that a crowd takes to start.
@lru_cache(maxsize=1024)
def omci_mic(key: bytes, direction: Direction, message: bytes) -> bytes:
    """Return the 4 bytes that follow an OMCI message, which is given without them."""
    return _mic(key, direction, message)[:4]


def ploam_mic(key: bytes, direction: Direction, message: bytes) -> bytes:
    """Return the 8 bytes that follow a PLOAM message's first 40."""
    return _mic(key, direction, message)[:8]


def _padded(registration_id: bytes) -> bytes:
    if len(registration_id) > REGISTRATION_ID_BYTES:
        raise ValueError(f"a registration ID has at most {REGISTRATION_ID_BYTES} bytes")
    return registration_id.ljust(REGISTRATION_ID_BYTES, b"\0")


def derive_keys(registration_id: bytes, serial: bytes, pon_tag: bytes) -> Keys:
    """Derive an ONU's keys from its registration ID, by way of the master session key."""
    return keys_from_master(_cmac_once(DEFAULT_KEY, _padded(registration_id)), serial, pon_tag)


def keys_from_master(master_key: bytes, serial: bytes, pon_tag: bytes) -> Keys:
    """Derive an ONU's keys from the master session key."""
    session_key = _cmac_once(master_key, serial + pon_tag + b"SessionK")
    return Keys(
        omci_ik=_cmac_once(session_key, b"OMCIIntegrityKey"),
        ploam_ik=_cmac_once(session_key, b"PLOAMIntegrtyKey"),  # spelt so, to fill one block
        kek=_cmac_once(session_key, b"KeyEncryptionKey"),
    )


def wrap_key(kek: bytes, key: bytes) -> bytes:
    """Encrypt a data key for a Key_Report."""
    return Cipher(AES(kek), modes.ECB()).encryptor().update(key)


def unwrap_key(kek: bytes, wrapped: bytes) -> bytes:
    return Cipher(AES(kek), modes.ECB()).decryptor().update(wrapped)


def key_name(kek: bytes, key: bytes) -> bytes:
    """Return a key's name, by which both ends see that they hold the same key without sending it."""
    return _cmac_once(kek, key + b"3141592653589793")


def _ptp_digest(key: bytes, registration_id: bytes) -> bytes:
    return _cmac_once(key, _padded(registration_id) + b"PtoPisSimple")[:8]


def pon_tag_digest(registration_id: bytes, pon_tag: bytes) -> bytes:
    """Return the digest that shows a PtP WDM ONU that a channel is meant for it."""
    return _ptp_digest(pon_tag * 2, registration_id)


def serial_digest(registration_id: bytes, serial: bytes, pon_id: int) -> bytes:
    """Return the digest that shows a PtP WDM channel termination that an ONU knows the registration ID."""
    return _ptp_digest(serial + pon_id.to_bytes(4) * 2, registration_id)


def crypt_payload(key: bytes, payload: bytes, counter: int, block: int, upstream: bool) -> bytes:
    """Encrypt or decrypt an XGEM payload whose header begins in the 16-byte `block` of frame `counter`."""
    high_half = ((counter << 14) | (block & 0x3FFF)) & _ALL_64_BITS
    low_half = high_half ^ _ALL_64_BITS if upstream else high_half
    first = (high_half << 64) | low_half
    return Cipher(AES(key), modes.CTR(first.to_bytes(16))).encryptor().update(payload)
