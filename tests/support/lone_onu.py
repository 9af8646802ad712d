"""An ONU's context at the OLT, without a port: what would be sent to the ONU is kept in lists."""

from ponemu.olt.context import OnuContext
from ponemu.protocol.sim.clock import Scheduler
from ponemu.protocol.sim.events import EventEmitter
from ponemu.protocol.standards import Standard


class LoneOnu(OnuContext):
    def __init__(self, number=1, port_index=0, scheduler=None, events=None, standard=Standard.XGS_PON):
        scheduler = scheduler or Scheduler()
        self.events = [] if events is None else events
        log = EventEmitter(self.events, scheduler, "olt")
        super().__init__(b"PONE" + number.to_bytes(4), standard, port_index, scheduler, log)
        self.onu_id = number
        self.in_service = True
        self.omci = []
        self.frames = []
        self.deactivations = []

    def send_omci(self, message):
        self.omci.append(message)

    def send_frame(self, port_id, frame):
        self.frames.append((port_id, frame))

    def deactivate(self, why, hold_off_ticks=None):
        self.deactivations.append(why)

    def fields_of(self, event):
        return [each.fields for each in self.events if each.event == event]
