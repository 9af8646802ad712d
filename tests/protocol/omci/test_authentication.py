import pytest

from ponemu.protocol.omci.authentication import Algorithm, Challenges, numbered_rows, without_row_numbers

# Calculated apart from this code, from G.988's formulas. No published vector is known.
EXAMPLES = {
    Algorithm.AES_CMAC_128: (
        "448ae68e115acb8895e09ed7dd5aa994",
        "7a6ceb65774e5f962ffbe4cf9fa65f67",
        "81add3de5973a9f895a3233d3412999d",
        "56e40db2a1dc145cfa0318ac25a4f4bd",
    ),
    Algorithm.HMAC_SHA_256: (
        "5060780e0a7da4e1c43887efe593ba5a",
        "046584b69783a7e946d31a2b7d5e5dae",
        "11fe70633f8426d879bbec75bcefae01",
        "0006b04ba7e61a35e1acf5c0b5eb5315",
    ),
}


def exchange(algorithm):
    return Challenges(bytes(range(16)), algorithm, bytes(range(16, 32)), bytes(range(32, 48)))


@pytest.mark.parametrize("algorithm", EXAMPLES)
def test_the_worked_example(algorithm):
    one = exchange(algorithm)
    values = one.onu_result(), one.olt_result(b"PONE\0\0\0\1"), one.master_session_key(), one.master_session_key_name()
    assert tuple(value[:16].hex() for value in values) == EXAMPLES[algorithm]


@pytest.mark.parametrize(("algorithm", "count"), [(1, 1), (2, 2), (3, 4)])
def test_a_result_takes_one_two_or_four_rows(algorithm, count):
    result = exchange(Algorithm(algorithm)).olt_result(bytes(8))
    rows = numbered_rows(result)
    assert [(row[0], len(row)) for row in rows] == [(number + 1, 17) for number in range(count)]
    assert without_row_numbers(b"".join(rows)) == result
