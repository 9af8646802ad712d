"""What it takes to try one part of the OLT alone: no port, no plant and no ONU, only a test that plays them."""

from support.lone_onu import LoneOnu

from ponemu.lab.config import load_network
from ponemu.olt.context import OnuTables
from ponemu.olt.ploam.codec import PloamCodec
from ponemu.olt.ploam.transactions import PloamTransactions
from ponemu.olt.states import OnuState, Trigger
from ponemu.olt.tap import TapPoint
from ponemu.olt.tdm.burst_profiles import BurstProfiles
from ponemu.olt.tdm.termination import PortShared, TdmTermination, TerminationHooks
from ponemu.olt.termination import Terminations, Transmitters
from ponemu.protocol.codec.records import Record
from ponemu.protocol.link.light import Reception
from ponemu.protocol.sim.clock import FRAME
from ponemu.protocol.standards import Standard
from ponemu.protocol.tc.framing import FilledAllocation, UpBurst
from ponemu.protocol.tc.ploam import Ploam
from ponemu.protocol.xgtc.framing import XgtcFraming

SEQ = 7


def ignore(*_):
    pass


def port_settings(standard, **keys):
    return load_network({"ports": [{"standard": standard, **keys, "onus": [{"count": 1}]}]}).ports[0].olt


def onu_in(state, standard=Standard.XGS_PON):
    onu = LoneOnu(standard=standard)
    onu.ticks_per_bit = 1
    onu.transition(Trigger.ONU_ID_ASSIGNED)
    if state is OnuState.SERVING:
        onu.transition(Trigger.ACTIVATED)
    assert onu.state is state
    return onu


class ScriptedTransactions(PloamTransactions):
    """Every message leaves at once, into `sent`. The test answers it, or lets it time out."""

    accepting_states = frozenset(OnuState)
    sending_states = frozenset((OnuState.RANGING, OnuState.SERVING))

    def __init__(self, tables):
        self.unanswered = []
        super().__init__(tables, lambda onu, request: self.unanswered.append(request.body))
        self.sent = []

    def send(self, onu, body, copies=None, on_done=None):
        self.sent.append(body)
        if on_done:
            on_done()

    def _transmit(self, onu, onu_id, request):
        self.sent.append(request.body if isinstance(request.body, Record) else request.body())
        request.sent = bytes([0, onu_id, 0, SEQ]).ljust(48, b"\0")

    def _stop_waiting(self, onu):
        pass

    def answer(self, onu, body, seq=SEQ):
        return self.settle(onu, Ploam(onu.onu_id, body, seq))

    def time_out(self, onu, times=1):
        for _ in range(times):
            self._time_out(onu)


class Channels:
    """The lit terminations of an XGS-PON or TWDM port, and one ONU's context."""

    def __init__(self, state=OnuState.SERVING, standard="xgs-pon", **keys):
        self.settings = port_settings(standard, **keys)
        self.onu = onu_in(state, self.settings.standard)
        self.scheduler = self.onu.scheduler
        self.tables = OnuTables()
        self.transactions = ScriptedTransactions(self.tables)
        self.profiles = BurstProfiles(self.settings.upstreams, self.settings.fec_margin_db)
        log = self.onu.log.about(0)
        self.codec = PloamCodec(self.settings.standard, TapPoint(), log)
        self._transmitters = Transmitters()
        shared = PortShared(
            0, self.settings, 1, self.scheduler, log, self._transmitters, self.codec, self.profiles, self.tables, {}, {}
        )
        hooks = TerminationHooks(ignore, ignore, ignore, list)
        numbers = range(1, self.settings.wavelengths.plan.channels + 1) if self.settings.wavelengths else [0]
        self.terminations = Terminations(
            [TdmTermination(n, 0x10 + n, XgtcFraming(self.settings.standard, 1), shared, hooks) for n in numbers]
        )
        self.first = self.terminations.first
        self.onu.channel = self.first.channel or None
        for termination in self.terminations:
            termination.set_lit(True)

    def run(self, ticks, until=lambda: False):
        end = self.scheduler.now + ticks
        while self.scheduler.now < end and not until():
            self.scheduler.advance(self.scheduler.now + FRAME)
            for termination in list(self._transmitters.busy):
                termination.run_frame(self.scheduler.now)

    def answer_in_window(self, message, round_trip_ticks):
        """Have a PLOAM message arrive in the open quiet window. None is light that cannot be read."""
        window = self.first.schedule.windows[0]
        grant = window.grants[0]
        data = None
        if message:
            burst = UpBurst(message.onu_id, [FilledAllocation()], self.codec.messages.encode(message, "up"))
            data = self.first.framing.encode_burst(burst, grant, window.frame_time // FRAME)
        delimiter = self.settings.upstreams[0].profiles[grant.profile].delimiter
        arrival = window.frame_time + grant.start_ticks + round_trip_ticks
        self.first.receive(Reception(0, self.first.channel, 0, arrival, 1000, -20.0, 1, delimiter, data))
