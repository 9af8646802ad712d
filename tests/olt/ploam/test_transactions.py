import pytest
from support.olt_parts import ScriptedTransactions, onu_in

from ponemu.olt.context import OnuTables
from ponemu.olt.ploam.answers import is_acknowledged
from ponemu.olt.ploam.transactions import Request
from ponemu.olt.states import OnuState, Trigger
from ponemu.protocol.xgtc.ploam import Acknowledgement, Completion, RangingTime

OK = Acknowledgement(completion=Completion.OK)


@pytest.fixture
def onu():
    return onu_in(OnuState.SERVING)


@pytest.fixture
def transactions():
    return ScriptedTransactions(OnuTables())


def asking(outcomes, *delays, **options):
    for eqd_bits in delays:
        answer = yield Request(RangingTime(eqd_bits=eqd_bits), is_acknowledged, **options)
        outcomes.append(answer and eqd_bits)


def delays_sent(transactions):
    return [body.eqd_bits for body in transactions.sent]


def test_one_request_is_open_at_a_time_and_procedures_take_turns(onu, transactions):
    outcomes = []
    transactions.start(onu, asking(outcomes, 1, 2))
    transactions.start(onu, asking(outcomes, 10))
    assert delays_sent(transactions) == [1]
    assert not transactions.answer(onu, OK, seq=99)
    assert [transactions.answer(onu, OK) for _ in range(4)] == [True, True, True, False]
    assert outcomes == delays_sent(transactions) == [1, 10, 2]


def test_a_required_request_is_sent_three_times_and_its_procedure_never_resumed(onu, transactions):
    outcomes = []
    transactions.start(onu, asking(outcomes, 1))
    transactions.time_out(onu, 3)
    assert (delays_sent(transactions), transactions.unanswered, outcomes) == ([1, 1, 1], [RangingTime(eqd_bits=1)], [])


def test_any_other_request_resumes_its_procedure_with_none(onu, transactions):
    outcomes = []
    transactions.start(onu, asking(outcomes, 1, 2, required=False, attempts=1))
    transactions.time_out(onu)
    assert (delays_sent(transactions), transactions.unanswered, outcomes) == ([1, 2], [], [None])


def test_requests_wait_while_the_onu_is_away_and_go_when_it_is_lost(onu, transactions):
    outcomes = []
    onu.transition(Trigger.DEPARTED)
    transactions.start(onu, asking(outcomes, 1))
    assert not transactions.sent
    onu.transition(Trigger.RESUMED)
    transactions.resume(onu)
    assert delays_sent(transactions) == [1]
    transactions.cancel(onu)
    assert not transactions.answer(onu, OK)
    assert outcomes == []
