"""The calculations of mutual authentication by class 332 (G.988, enhanced security control)."""

import hmac
from enum import IntEnum
from typing import NamedTuple

from cryptography.hazmat.primitives.ciphers.algorithms import AES
from cryptography.hazmat.primitives.cmac import CMAC

KEY_BYTES = 16
ROW_BYTES = 16
_KEY_NAME_CONSTANT = bytes.fromhex("3141592653589793") * 2


class Algorithm(IntEnum):
    """A keyed hash, by its position in the OLT's crypto capabilities. Position 1 is the lowest bit."""

    AES_CMAC_128 = 1
    HMAC_SHA_256 = 2
    HMAC_SHA_512 = 3

    @property
    def bit(self) -> int:
        return 1 << (self - 1)


class AuthenticationStatus(IntEnum):
    """The ONU's verdict on the OLT, in attribute 9."""

    UNDECIDED = 0
    SUCCESS = 3
    FAILURE = 4


class Challenges(NamedTuple):
    """One exchange of challenges, and all that follows from it under the pre-shared key."""

    pre_shared_key: bytes
    algorithm: Algorithm
    of_olt: bytes
    of_onu: bytes

    def onu_result(self) -> bytes:
        """Return what proves that the ONU has the key."""
        return self._hash(bytes([self.algorithm]) + self.of_olt + self.of_onu + bytes(8))

    def olt_result(self, serial: bytes) -> bytes:
        """Return what proves that the OLT has the key."""
        return self._hash(bytes([self.algorithm]) + self.of_onu + self.of_olt + serial)

    def master_session_key(self) -> bytes:
        return self._hash(self.of_olt + self.of_onu)[:KEY_BYTES]

    def master_session_key_name(self) -> bytes:
        return self._hash(self.of_onu + self.of_olt + _KEY_NAME_CONSTANT)[:KEY_BYTES]

    def _hash(self, data: bytes) -> bytes:
        if self.algorithm is Algorithm.AES_CMAC_128:
            context = CMAC(AES(self.pre_shared_key))
            context.update(data)
            return context.finalize()
        return hmac.digest(
            self.pre_shared_key, data, "sha256" if self.algorithm is Algorithm.HMAC_SHA_256 else "sha512"
        )


def numbered_rows(data: bytes) -> list[bytes]:
    """Return the rows in which the OLT writes a challenge or a result: each 16 bytes after its number, from 1."""
    starts = range(0, len(data), ROW_BYTES)
    return [bytes([number]) + data[start : start + ROW_BYTES] for number, start in enumerate(starts, 1)]


def without_row_numbers(table: bytes) -> bytes:
    return b"".join(table[start + 1 : start + 1 + ROW_BYTES] for start in range(0, len(table), 1 + ROW_BYTES))
