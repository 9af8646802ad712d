"""An ONU's line without the PON: what the switch and the OMCI manager send is kept in lists."""

from ponemu.protocol.sim.clock import Scheduler
from ponemu.protocol.sim.events import EventEmitter
from ponemu.protocol.standards import Standard


class FakeLine:
    def __init__(self, number=1, port_index=0, scheduler=None, events=None):
        self.serial = b"PONE" + number.to_bytes(4)
        self.standard, self.port_index, self.onu_id, self.channel = Standard.XGS_PON, port_index, number, None
        self.scheduler = scheduler or Scheduler()
        self.events = [] if events is None else events
        self.log = EventEmitter(self.events, self.scheduler, "olt", port_index, f"PONE{number:08X}")
        self.omci, self.frames, self.deactivations = [], [], []
        self.tconts, self.gem_ports = {}, {}
        self.in_service = True

    def send_omci(self, message):
        self.omci.append(message)

    def send_frame(self, port_id, frame):
        self.frames.append((port_id, frame))

    def repair_omcc(self):
        pass

    def deactivate(self, reason):
        self.deactivations.append(reason)

    def free_alloc_id(self):
        return max(self.tconts, default=1023) + 1

    def free_gem_port(self):
        return max(self.gem_ports, default=1023) + 1

    def add_tcont(self, alloc_id, contract):
        self.tconts[alloc_id] = contract

    def remove_tcont(self, alloc_id):
        del self.tconts[alloc_id]

    def add_gem_port(self, port_id, encrypted):
        self.gem_ports[port_id] = encrypted

    def remove_gem_port(self, port_id):
        del self.gem_ports[port_id]

    def fields_of(self, event):
        return [each.fields for each in self.events if each.event == event]
