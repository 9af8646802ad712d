"""A bridge on its own, with a MIB that the test writes."""

from types import SimpleNamespace

from ponemu.onu.bridge.bridge import Bridge, furthest
from ponemu.protocol import ethernet
from ponemu.protocol.ethernet.vlan import DEFAULT_ROWS
from ponemu.protocol.omci.mib import Mib
from ponemu.protocol.sim.clock import Scheduler
from ponemu.protocol.sim.events import EventEmitter
from ponemu.protocol.standards import Standard

HOME, GATEWAY = bytes.fromhex("020000000001"), bytes.fromhex("0200000000fe")
UNI, PORT, ALLOC = 0x0101, 1100, 1024
TAGGING_TABLE = "received_frame_vlan_tagging_operation_table"


def frame(*tags, size=64, source=HOME, destination=GATEWAY):
    """Tags are VIDs or `Tag`s. The size, as ever, includes the FCS."""
    tags = [ethernet.Tag(tag) if isinstance(tag, int) else tag for tag in tags]
    return ethernet.retag((destination + source + b"\x88\xb6").ljust(size - 4, b"\0"), 0, tags)


def reply(*tags, **options):
    return frame(*tags, **{"source": GATEWAY, "destination": HOME} | options)


def vids(frame):
    return [tag.vid for tag in ethernet.tags(frame)]


class Bench:
    def __init__(self, mib=None, standard=Standard.G_PON):
        self.mib = mib or factory_mib()
        self.scheduler, self.events, self.requests, self.delivered = Scheduler(), [], [], []
        device = SimpleNamespace(
            standard=standard,
            scheduler=self.scheduler,
            log=EventEmitter(self.events, self.scheduler, "onu"),
            request_grant=lambda: self.requests.append(self.scheduler.now),
        )
        self.bridge = Bridge(device, lambda: self.mib)
        self.bridge.to_uni = lambda uni, frame: self.delivered.append((uni, frame))

    def create(self, class_id, instance, **values):
        self.mib.create(class_id, instance, **values)
        self.bridge.mib_changed()

    def set(self, class_id, instance, **values):
        self.mib.set(class_id, instance, **values)
        self.bridge.mib_changed()

    def delete(self, class_id, instance):
        self.mib.delete(class_id, instance)
        self.bridge.mib_changed()

    def rules(self, *rows, instance=UNI):
        """Replaces all but the default rules."""
        table = {row[:8]: row for row in (*DEFAULT_ROWS, *map(bytes.fromhex, rows))}
        self.set(171, instance, **{TAGGING_TABLE: b"".join(table.values())})

    def filter(self, operation, tcis, count=None, instance=2):
        listed = b"".join(tci.to_bytes(2) for tci in tcis)
        count = len(tcis) if count is None else count
        self.create(84, instance, vlan_filter_list=listed, forward_operation=operation, number_of_entries=count)

    def gem_port(self, port_id, priorities, queue=0x8000, tcont=0x8000):
        self.create(
            268,
            port_id,
            port_id=port_id,
            tcont_pointer=tcont,
            direction=3,
            traffic_management_pointer_for_upstream=queue,
        )
        self.create(
            266,
            port_id,
            gem_port_network_ctp_connectivity_pointer=port_id,
            interworking_option=5,
            service_profile_pointer=9,
            gal_profile_pointer=1,
        )
        self.set(130, 9, **{f"interwork_tp_pointer_for_pbit_priority_{priority}": port_id for priority in priorities})

    def provision(self):
        """The usual service: untagged frames get VLAN 100, which alone passes the filter."""
        self.set(262, 0x8000, alloc_id=ALLOC)
        self.create(272, 1, maximum_gem_payload_size=1518)
        self.create(45, 7, learning_ind=1)
        self.create(47, 1, bridge_id_pointer=7, tp_type=1, tp_pointer=UNI)
        self.create(47, 2, bridge_id_pointer=7, tp_type=3, tp_pointer=9)
        self.create(130, 9, tp_pointer=0xFFFF, unmarked_frame_option=1)
        self.create(171, UNI, association_type=2, associated_me_pointer=UNI)
        self.rules("f8000000 f8000000 000f0000 00000324")
        self.filter(0x10, [100])
        self.gem_port(PORT, range(8))
        return self

    def up(self, frame, uni=0, alloc_id=ALLOC):
        """The GEM port and frame that leave, if any."""
        self.bridge.from_uni(uni, frame)
        return self.bridge.next_frame(alloc_id)

    def down(self, frame, port_id=PORT):
        """The frames that leave, by UNI."""
        self.delivered.clear()
        self.bridge.from_pon(port_id, frame)
        return dict(self.delivered)

    def blame_up(self, frame, uni=0):
        return _blamed(self.bridge.trace_up(uni, frame))

    def blame_down(self, frame, port_id=PORT):
        return _blamed(self.bridge.trace_down(port_id, frame))


def _blamed(routes):
    route = furthest(routes)
    return route.hops[-1] if route.cause else None


def factory_mib():
    mib = Mib()
    mib.create(256, 0)
    for uni in (UNI, UNI + 1):
        mib.create(11, uni)
        mib.create(264, uni)
    mib.create(329, 0x0601)
    for tcont in range(2):
        mib.create(262, 0x8000 + tcont)
        mib.create(278, 0x8000 + tcont, tcont_pointer=0x8000 + tcont, policy=2, priority_weight=1)
        for priority in range(8):
            mib.create(277, 0x8000 + 8 * tcont + priority, related_port=0x8000 + tcont << 16 | priority)
    return mib
