"""An OMCI agent on a bench: a stand-in for the ONU around it, and an OLT's end of the conversation."""

import struct

from ponemu.onu.interfaces import Readings
from ponemu.onu.omci.agent import OmciAgent
from ponemu.onu.omci.profile import OnuProfile
from ponemu.protocol.codec.crc import omci_crc
from ponemu.protocol.omci import replies, requests
from ponemu.protocol.omci.codes import Me, MessageType
from ponemu.protocol.omci.contents import Count, EndDownload, Next, StartDownload, read
from ponemu.protocol.omci.message import parse
from ponemu.protocol.omci.mib import Mib
from ponemu.protocol.sim.clock import Scheduler, from_seconds
from ponemu.protocol.sim.events import EventEmitter
from ponemu.protocol.standards import Standard

ANI = 0x8001
UNI = 0x0101


class Bench:
    def __init__(self, profile=None, standard=Standard.XGS_PON, serial=b"PONE\0\0\0\1", extended=False):
        self.serial, self.standard, self.extended = serial, standard, extended
        self.scheduler, self.events = Scheduler(), []
        self.log = EventEmitter(self.events, self.scheduler, "onu")
        self.light = Readings(-20.0, 3.0, -28.0, -8.0, 0.0, 35000, 3.3, 12.0, 40.0)
        self.totals, self.channels, self.sent = {}, [], []
        self.reboots = self.tid = 0
        self.agent = OmciAgent(profile or OnuProfile(), self)
        self.agent.power_on()
        self.agent.link_up()

    def readings(self):
        return self.light

    def counters(self):
        return self.totals

    def known_channels(self):
        return self.channels

    def send_omci(self, message):
        self.sent.append(message)

    def reboot(self):
        self.reboots += 1

    def mib_changed(self):
        pass

    def request_grant(self):
        pass

    def wait(self, seconds):
        self.scheduler.advance(self.scheduler.now + from_seconds(seconds))

    def power_cycle(self):
        self.agent.power_off()
        self.agent.power_on()
        self.agent.link_up()

    def shine(self, **readings):
        self.light = self.light._replace(**readings)
        self.agent.readings_changed()

    def heard(self):
        """What the ONU has sent, and nobody has taken yet."""
        messages, self.sent = [parse(message) for message in self.sent], []
        return messages

    def discards(self):
        return [event.fields["cause"] for event in self.events if event.event == "discarded"]

    def ask_raw(self, packed):
        """The answer, if one comes at once. Notifications are left for `heard`."""
        before = len(self.sent)
        self.agent.receive(packed)
        if len(self.sent) > before and parse(self.sent[before]).ack:
            return parse(self.sent.pop(before))
        return None

    def ask(self, request):
        self.tid = self.tid % 0x7FFF + 1
        return self.ask_raw(request.pack_as(self.tid, self.extended))

    def do(self, action, class_id=Me.ONU_DATA, instance=0, contents=b""):
        return self.ask(requests.request(action, class_id, instance, contents))

    def create(self, class_id, instance, **values):
        return self.ask(requests.create(class_id, instance, **values)).result

    def set(self, class_id, instance, **values):
        return self.ask(requests.set_values(class_id, instance, **values)).result

    def get(self, class_id, instance, key, current=False):
        return replies.got_values(self.ask(requests.get(class_id, instance, key, current=current)))[key]

    def table(self, class_id, instance, key):
        size, data, sequence = self.get(class_id, instance, key), b"", 0
        while len(data) < size:
            answer = self.ask(requests.get_next(class_id, instance, key, sequence))
            assert answer.result == 0
            data, sequence = data + answer.contents[3:], sequence + 1
        return data[:size]

    @property
    def data_sync(self):
        return self.get(Me.ONU_DATA, 0, "mib_data_sync")

    def upload_records(self):
        count = read(Count, self.do(MessageType.MIB_UPLOAD)).count
        answers = [self.do(MessageType.MIB_UPLOAD_NEXT, contents=Next(sequence=number)) for number in range(count)]
        return [record for answer in answers for record in replies.upload_records(answer)]

    def upload(self):
        return Mib.from_upload(self.upload_records())


def send_window(bench, sections, lose=None):
    """Returns the answer to the last section, having seen that no other is answered."""
    for number, data in enumerate(sections):
        section = requests.request(MessageType.DOWNLOAD_SECTION, Me.SOFTWARE_IMAGE, 1, bytes([number]) + data)
        if number == len(sections) - 1:
            return bench.ask(section)
        assert number == lose or bench.ask(section._replace(ack_request=False)) is None


def windows_of(image, section_bytes=31):
    sections = [image[start : start + section_bytes] for start in range(0, len(image), section_bytes)]
    return [sections[start : start + 16] for start in range(0, len(sections), 16)]


def download(bench, image):
    """Writes image 1, and returns the answer to End software download."""
    start = StartDownload(window_less_1=15, image_bytes=len(image), first_target=1)
    assert bench.do(MessageType.START_SOFTWARE_DOWNLOAD, Me.SOFTWARE_IMAGE, 1, start).result == 0
    for window in windows_of(image, 1965 if bench.extended else 31):
        assert send_window(bench, window).result == 0
    end = EndDownload(crc=int.from_bytes(omci_crc(image)), image_bytes=len(image), first_target=1)
    return bench.do(MessageType.END_SOFTWARE_DOWNLOAD, Me.SOFTWARE_IMAGE, 1, end)


def contents_of(mib):
    return {name: mib.entity(*name) for name in mib}


def frames_in(path):
    """The OMCI frames of a little-endian pcap file with Ethernet headers."""
    data, start, frames = path.read_bytes(), 24, []
    while start < len(data):
        (length,) = struct.unpack_from("<I", data, start + 8)
        frames.append(data[start + 30 : start + 16 + length])
        start += 16 + length
    return frames
