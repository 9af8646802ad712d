from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from support.olt_parts import Channels

from ponemu.olt.xgpon.keys import XgponKeys
from ponemu.protocol.alarms import Alarm
from ponemu.protocol.tc.framing import Fragment
from ponemu.protocol.xgtc import security
from ponemu.protocol.xgtc.ploam import KeyReport

KEY = bytes(range(16))


class Bench(Channels):
    def __init__(self):
        super().__init__()
        self.onu.keys = security.derive_keys(bytes(36), self.onu.serial, bytes(8))
        self.onu.gem_ports = {1024: True, 1025: False}
        owners = dict.fromkeys(self.onu.gem_ports, self.onu)
        self.keys = XgponKeys(self.settings, owners, self.transactions, self.tables, type(self.onu).deactivate)

    def offer(self, index):
        self.keys.renew(self.onu)
        wrapped = Cipher(algorithms.AES(self.onu.keys.kek), modes.ECB()).encryptor().update(KEY)
        return self.transactions.answer(self.onu, KeyReport(existing=False, key_index=index, key_bytes=wrapped))

    def prove(self, index, key):
        name = security.key_name(self.onu.keys.kek, key)
        return self.transactions.answer(self.onu, KeyReport(existing=True, key_index=index, key_bytes=name))

    def keys_in_use(self):
        fragments = self.keys.attach_keys([Fragment(1024, b"a"), Fragment(1025, b"b")])
        return [(fragment.key_index, fragment.key) for fragment in fragments]


def test_a_key_is_used_only_once_the_onu_has_named_it_and_the_indexes_take_turns():
    bench = Bench()
    assert bench.offer(1)
    assert bench.keys_in_use() == [(0, None), (0, None)]
    assert bench.prove(1, KEY)
    assert bench.keys_in_use() == [(1, KEY), (0, None)]
    assert bench.offer(2) and bench.prove(2, KEY)
    assert bench.keys_in_use() == [(2, KEY), (0, None)]


def test_the_name_of_another_key_is_no_answer():
    bench = Bench()
    bench.offer(1)
    assert not bench.prove(1, bytes(16))
    bench.transactions.time_out(bench.onu, 3)
    assert bench.onu.alarms.standing == (Alarm.LOKi,)
    assert bench.onu.deactivations == ["did not agree on an encryption key"]
