from support.olt_parts import ScriptedTransactions, ignore, onu_in

from ponemu.olt.context import OnuTables
from ponemu.olt.gpon.levelling import PowerLevelling
from ponemu.olt.settings import Levelling
from ponemu.olt.states import OnuState
from ponemu.protocol.gtc.ploam import PowerStep


def orders_for(*powers_dbm, low_dbm=-20.0, high_dbm=-12.0):
    tables = OnuTables()
    transactions = ScriptedTransactions(tables)
    levelling = PowerLevelling(Levelling(low_dbm, high_dbm), 1, transactions, tables, measure_again=ignore)
    onu = onu_in(OnuState.SERVING)
    for power_dbm in powers_dbm:
        onu.rx_dbm = power_dbm
        levelling.adjust(onu)
    return [order.step for order in transactions.sent]


def test_a_loud_onu_is_stepped_down_until_it_is_between_the_thresholds():
    assert orders_for(-8, -11, -14, -14) == [PowerStep.DECREASE] * 2


def test_an_onu_that_does_not_follow_gets_no_more_orders_than_there_are_steps():
    assert orders_for(*[-25] * 10) == [PowerStep.INCREASE] * 2


def test_a_step_that_overshoots_is_not_taken_back_unless_the_fibre_changes():
    assert orders_for(-11.5, -14.5, -14.5, low_dbm=-14) == [PowerStep.DECREASE]
    assert orders_for(-11.5, -14.5, -22, low_dbm=-14) == [PowerStep.DECREASE, PowerStep.INCREASE]
