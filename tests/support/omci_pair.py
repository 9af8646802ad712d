"""The OMCI manager and the switch, wired straight to an ONU's agent and bridge."""

from collections import deque

from support.lone_onu import LoneOnu
from support.omci_bench import Bench

from ponemu.olt.bearers import Bearers
from ponemu.olt.omci.manager import OmciLink, OmciManager
from ponemu.olt.omci.settings import OmciSettings
from ponemu.olt.traffic.switch import Switch
from ponemu.onu.bridge.bridge import Bridge
from ponemu.protocol.omci.message import parse
from ponemu.protocol.sim.clock import from_seconds


def _ignore(*_):
    pass


class OmciPair:
    def __init__(self, profile=None, up=True, **settings):
        self.onu = Bench(profile)
        self.agent, self.scheduler = self.onu.agent, self.onu.scheduler
        self.context = LoneOnu(scheduler=self.scheduler)
        self.context.omci, self.onu.sent = deque(), deque()
        self._at_nni = []
        self.switch = Switch(self.scheduler, self.context.log, LoneOnu.send_frame, self._at_nni.append, _ignore)
        link = OmciLink(LoneOnu.send_omci, _ignore, LoneOnu.deactivate)
        bearers = Bearers(0, range(1024, 4096), range(1024, 4096), True, _ignore, _ignore)
        self.manager = OmciManager(self.context, OmciSettings(**settings), link, bearers, self.switch)
        self.bridge = Bridge(self.onu, lambda: self.agent.mib)
        self.onu.mib_changed = self.bridge.mib_changed
        self.requests = []
        self.upstream = lambda data: [data]
        """What reaches the OLT in place of a message of the ONU."""
        if up:
            self.manager.link_up()
            self.run()

    def run(self, seconds=0.0, requests=None):
        """Carries messages for so long, or until so many more requests have gone."""
        end, before = self.scheduler.now + from_seconds(seconds), len(self.requests)
        while len(self.requests) - before != requests:
            if self.onu.sent:
                for data in self.upstream(self.onu.sent.popleft()):
                    self.manager.receive(data)
            elif self.context.omci:
                self.requests.append(data := self.context.omci.popleft())
                self.agent.receive(data)
            elif self.onu.reboots:
                self.onu.reboots = 0
                self.reactivate(power_cycle=True)
            elif self.scheduler.deadline <= end:
                self.scheduler.advance(self.scheduler.deadline)
            else:
                self.scheduler.advance(end)
                return

    def reactivate(self, power_cycle=False):
        self.context.omci.clear()
        self.onu.sent.clear()
        self.agent.link_down()
        self.onu.power_cycle() if power_cycle else self.agent.link_up()
        self.manager.link_up()

    def provision(self, service):
        order = self.manager.provision(service)
        self.run()
        return self.manager.service_status(order)

    def names(self):
        """Of the requests since the last call, without repeats."""
        sent, self.requests = self.requests, []
        return list(dict.fromkeys(parse(data).name for data in sent))

    def send_up(self, frame, uni=0):
        """What leaves by the NNI."""
        self._at_nni.clear()
        self.bridge.from_uni(uni, frame)
        for alloc_id in self.context.tconts:
            while queued := self.bridge.next_frame(alloc_id):
                self.switch.from_pon(self.context, *queued)
        return list(self._at_nni)

    def send_down(self, frame):
        """What leaves by which UNI."""
        arrived = []
        self.bridge.to_uni = lambda uni, data: arrived.append((uni, data))
        self.switch.from_nni(frame)
        while self.context.frames:
            self.bridge.from_pon(*self.context.frames.pop(0))
        return arrived
