import random
from functools import reduce
from itertools import combinations
from operator import xor

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ponemu.protocol.codec import crc as codes
from ponemu.protocol.codec.fec import RS_248_216, RS_248_232, RS_255_239
from ponemu.protocol.errors import WireError
from ponemu.protocol.gtc import bwmap
from ponemu.protocol.link.light import flip_bits


@pytest.mark.parametrize("size", [4, 5, 8])
def test_hec_corrects_any_two_bits_and_detects_any_three(size):
    word = codes.with_hec(random.Random(size).randbytes(size))
    for count, outcome in ((0, word), (1, word), (2, word), (3, None)):
        assert {codes.correct_hec(flip_bits(word, bits)) for bits in combinations(range(8 * size), count)} == {outcome}


@pytest.mark.parametrize("size", [2, 4, 8])
def test_crc8_corrects_any_bit_and_detects_any_two(size):
    word = codes.with_crc8(random.Random(size).randbytes(size - 1))
    for count, outcome in ((0, word), (1, word), (2, None)):
        assert {codes.correct_crc8(flip_bits(word, bits)) for bits in combinations(range(8 * size), count)} == {outcome}


@given(st.binary(max_size=300))
def test_parity_is_the_xor_of_all_words(data):
    assert codes.xor_fold(data, 1) == reduce(xor, data, 0)
    words = [int.from_bytes(data[at : at + 4]) for at in range(0, len(data) - 3, 4)]
    assert codes.xor_fold(data[: 4 * len(words)], 4) == reduce(xor, words, 0)


@given(st.integers(0, 2**58 - 1), st.integers(0, 400))
def test_scrambler_equals_a_shift_register(preload, size):
    bits = [int(bit) for bit in f"{preload:058b}"]
    while len(bits) < 8 * size:
        bits.append(bits[-58] ^ bits[-39])
    expected = int("0" + "".join(map(str, bits[: 8 * size])), 2).to_bytes(size)
    assert codes.scramble(bytes(size), preload, 58, 39) == expected


@pytest.mark.parametrize("code", [RS_255_239, RS_248_232, RS_248_216])
def test_reed_solomon_corrects_up_to_its_power(code):
    data, power = random.Random(1).randbytes(300), code.parity_bytes // 2
    coded = code.encode(data)
    assert len(coded) == code.coded_bytes(300) and code.capacity_bytes(len(coded)) == 300
    assert all(coded[code.coded_offset(at)] == data[at] for at in range(300))
    assert code.decode(flip_bits(coded, range(0, 80 * power, 80))) == (data, power)
    for broken in (flip_bits(coded, range(0, 80 * power + 80, 80)), coded[: code.word_bytes + 3]):
        with pytest.raises(WireError):
            code.decode(broken)


@pytest.mark.parametrize(
    ("blocks", "code", "read"),
    [
        *[(0, 0, 0), (127, 127, 127), (128, 0x80, 129), (255, 0xBF, 255), (256, 0xC0, 263), (511, 0xDF, 511)],
        *[(512, 0xE0, 543), (1024, 0xF0, 1151), (2048, 0xF8, 2559), (4096, 0xFC, 6143), (8191, 0xFD, 8191)],
        *[(8192, 0xFE, 16383), (10**9, 0xFE, 16383)],
    ],
)
def test_gpon_buffer_report_coding(blocks, code, read):
    assert (bwmap.report_code(blocks), bwmap.report_blocks(code)) == (code, read)
