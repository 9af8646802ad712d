"""Plausible arguments for every action: mostly what a user would write, and now and then what has to be refused."""

from collections.abc import Callable
from random import Random
from typing import get_args

from ....lab.engine import Engine
from ....olt.management import Part
from ....onu.onu import Onu
from ....protocol.json_types import JsonObject
from ....protocol.omci.catalog import Attribute, find_class
from ....protocol.omci.codes import Me
from ....protocol.ploam_sets import ploam_set
from ....protocol.sim.clock import FRAME
from ..mutators.faults import ActionData
from ..mutators.mutation import FieldSpan, plausible
from ..mutators.omci import forge_omci, omci_names
from .networks import some_of

_STRANGER = "PONE0000DEAD"
_DUMPS = (
    "Extended VLAN table 257\n15 4096 0 8 35 0 0 0 1 15 0 0 8 100 4\n",
    "EntityID: 0x1102\nFilterTbl[0]: PRI 0,CFI 0, VID 100\nFwdOp: 0x10\nNumOfEntries: 1\n",
)
_VLANS = (100, 100, 100, 200, 4094)
_GROUPS = ("239.1.1.1", "239.1.1.2")
_CREATED_BY_OLT = (24, 45, 47, 84, 130, 171, 266, 268, 272, 273, 321)
"""Classes of bridges, GEM ports, performance monitoring and its thresholds."""
_MAX_ONUS = 8


class Arguments:
    """Draws the keys of one action on one ONU or its port, from the PON as it is now."""

    def __init__(self, rng: Random, engine: Engine, serial: str | None, onu: Onu | None) -> None:
        self._rng = rng
        self._engine = engine
        self._port = engine.olt.ports[0]
        self._serial = serial if serial and rng.random() < 0.99 else _STRANGER
        self._onu = onu

    def draw(self, name: str) -> ActionData:
        return {"do": name, **DRAWERS[name](self)}

    # Values

    def pick(self, *values: object) -> object:
        return self._rng.choice(values)

    def some(self, **keys: object) -> JsonObject:
        return some_of(self._rng, 0.3, **keys)

    def rarely(self, **keys: object) -> JsonObject:
        return some_of(self._rng, 0.06, **keys)

    def on_onu(self, **keys: object) -> JsonObject:
        return {"onu": self._serial, **keys}

    def on_port(self, **keys: object) -> JsonObject:
        return keys | self.rarely(port=self.pick(0, 1))

    def on_fibre(self, **keys: object) -> JsonObject:
        if self._rng.random() < 0.8:
            return self.on_onu(**keys)
        names = [element.name for onu in self._engine.onus for element in onu.drop.path.elements if element.name]
        return (
            self._rng.choice(({"port": 0}, {"port": 0, "spare": True}, {"element": self.pick("feeder", *names)})) | keys
        )

    def channel(self) -> int:
        wavelengths = self._port.settings.wavelengths
        channels = wavelengths.plan.channels if wavelengths else 1
        return self._rng.randint(1, channels) if self._rng.random() < 0.97 else channels + 1

    def duration(self) -> object:
        return self.pick("1ms", "3ms", "20ms", "90ms", "150ms", "1s", "3s")

    def data(self, *sizes: int) -> str:
        return self._rng.randbytes(self._rng.choice(sizes)).hex()

    def uni(self) -> JsonObject:
        return self.some(uni=self.pick(0, 0, 1, 5))

    def subscriber(self, **keys: object) -> JsonObject:
        return self.on_onu(**keys) | self.rarely(name="guest")

    def frame(self) -> JsonObject:
        if self._rng.random() < 0.1:
            return {"hex": self.data(14, 60, 300)} | self.uni()
        described = self.some(vlan=self.pick(*_VLANS), priority=self.pick(0, 5, 7), size=self.pick(64, 1518, 9216))
        rare = self.rarely(s_vlan=10, source="02:00:00:00:00:09", destination="ff" * 6, group=self.pick(*_GROUPS))
        return described | rare | self.uni()

    def _entities(self) -> list[tuple[int, int]]:
        mib = self._onu.agent.mib if self._onu else ()
        return list(mib) or [(int(Me.ONU_G), 0)]

    def entity(self) -> JsonObject:
        class_id, instance = self._rng.choice(self._entities())
        return self.on_onu(class_id=int(class_id), instance=instance) | self.rarely(instance=7)

    def _attributes(self, class_id: int, fits: Callable[[Attribute], bool]) -> list[Attribute]:
        """Draw up to three of a class's attributes, nearly always such as fit the purpose."""
        layout = find_class(class_id)
        fitting = [one for one in (layout.attributes if layout else ()) if fits(one) or self._rng.random() < 0.03]
        return self._rng.sample(fitting, min(len(fitting), self._rng.randint(1, 3)))

    def _value(self, attribute: Attribute) -> object:
        if attribute.is_number:
            _, instance = self._rng.choice(self._entities())
            return self.pick(0, 1, 1, 2, instance % 256**attribute.size, 256**attribute.size // 2 - 1)
        return "text" if attribute.kind == "string" else self.data(max(1, attribute.size))

    # The actions that take more than a line

    def add_onu(self) -> JsonObject:
        """The ONU is like one of the network's, so that the port stays within its limits."""
        model = self._rng.choice(self._engine.plan.onus).drop
        settings: JsonObject = {
            "distance_km": model.path.length_km,
            "loss_db": model.path.loss_db(model.optics.up.wavelength_nm),
        }
        settings |= self.some(serial=model.name, profile=self.pick("bridge", "veip-gateway"))
        if len(self._engine.drop_of) >= _MAX_ONUS:
            settings["count"] = 2  # which is refused
        return self.on_port(settings=settings)

    def add_subscriber(self) -> JsonObject:
        usual = self.some(eapol=True, dhcp=False, groups=list(_GROUPS), igmp_version=2)
        rare = self.rarely(vlan=100, priority=5, mac=self.data(6), identity="alice", password="other")
        return self.subscriber(**usual, **rare, **self.uni())

    def burst_profile(self) -> JsonObject:
        return self.on_port() | self.some(
            index=self.pick(0, 1, 2, 3),
            preamble_bits=self.pick(0, 64, 320, 2048, 100_000),
            fec=self.pick(True, False),
            guard_bits=self.pick(0, 40, 200, 1024),
        )

    def omci(self) -> JsonObject:
        name = self._rng.choice(omci_names("down"))
        message = forge_omci(self._rng, "down", name, self._entities(), extended=self._rng.random() < 0.2)
        return self.on_onu(hex=message.hex()) | self.rarely(exact=True)

    def omci_get(self) -> JsonObject:
        entity = self.entity()
        keys = [one.key for one in self._attributes(entity["class_id"], lambda one: one.readable)]
        return entity | self.some(attributes=keys) | self.rarely(current=True)

    def omci_set(self) -> JsonObject:
        entity = self.entity()
        attributes = self._attributes(entity["class_id"], lambda one: one.writable)
        return entity | {"values": {one.key: self._value(one) for one in attributes}}

    def omci_create(self) -> JsonObject:
        class_id = self._rng.choice(_CREATED_BY_OLT)
        values = {one.key: self._value(one) for one in self._attributes(class_id, lambda one: one.set_by_create)}
        return self.entity() | {"class_id": class_id, "values": values}

    def onu_alarm(self) -> JsonObject:
        entity = self.entity() if self._rng.random() < 0.5 else self.on_onu()
        return entity | {"alarm": self.pick(0, 1, 2, 7, 223)} | self.rarely(raised=False)

    def ploam(self) -> JsonObject:
        kind = self._rng.choice(list(ploam_set(self._port.standard).types["down"].values()))
        frame = self._engine.now // FRAME
        hints = {
            "serial": [int.from_bytes(onu.onu.serial) for onu in self._engine.onus],
            "onu_id": range(4),
            "pon_id": range(0x10, 0x14),
            "sfc": [(frame + ahead) & 0xFFFF for ahead in (20, 400)],
        }
        body = plausible(self._rng, kind, hints)
        fields: JsonObject = {}
        for field in kind.fields:
            value = FieldSpan(field.name, field.offset_bits, field.width_bits).read(body)
            if field.kind != "reserved":
                fields[field.name] = value.to_bytes(field.width_bits // 8).hex() if field.kind == "bytes" else value
        address = self.on_onu() if self._rng.random() < 0.7 else self.on_port()
        return address | {"name": kind.wire_name, "fields": fields}

    def provision(self) -> JsonObject:
        rates: list[JsonObject] = [
            {},
            {},
            {"fixed_mbps": self.pick(1, 100, 1000), "tcont_type": 1},
            {"assured_mbps": self.pick(10, 600, 9000)},
            {"assured_mbps": 20, "max_mbps": 100, "tcont_type": self.pick(3, 5)},
        ]
        keys = self.on_onu(vlan=self.pick(*_VLANS)) | self._rng.choice(rates)
        keys |= self.uni() or self.rarely(uni_instance=self.pick(0x0101, 0x0109))
        keys |= self.some(encrypted=True, multicast_vlan=4000, gem_ports=self.pick(2, 8))
        keys |= self.rarely(s_vlan=10, s_tpid=0x8100, customer_vlan=self.pick(0, 35), priority=5) | self.rarely(
            vlan=None
        )
        parts = [part for part in get_args(Part) if "multicast_vlan" in keys or not part.startswith("multicast")]
        return keys | self.rarely(omit=self.pick(*parts))

    def provision_olt(self) -> JsonObject:
        of_the_onu = ("uni", "uni_instance", "gem_ports", "multicast_vlan", "customer_vlan", "priority", "omit")
        keys = {key: value for key, value in self.provision().items() if key not in of_the_onu}
        gem_port_ids = self.pick([1], [1024], [2000], [2001, 2002])
        return keys | {"alloc_id": self.pick(1, 1024, 2000, 2001), "gem_port_ids": gem_port_ids}

    def quirks(self) -> JsonObject:
        return self.on_onu() | some_of(
            self._rng,
            0.2,
            slow={"delay": self.duration()},
            missing_answers={"every": self.pick(1, 3, 10)},
            silent=True,
            always_ok=True,
            wrong_data_sync=self.pick("stuck", "double", "counts-failures"),
            unknown_classes=[self.pick(*_CREATED_BY_OLT)],
            extra_classes=[65280],
            omcc_version=self.pick(0x80, 0xB4),
        )

    def tamper(self) -> JsonObject:
        layer = self.pick("ploam", "omci")
        direction = self._rng.choice(("down", "up"))
        kinds = ploam_set(self._port.standard).types[direction].values()
        names = [kind.wire_name for kind in kinds] if layer == "ploam" else ["Get", "Set", "Create"]
        keys = {"layer": layer, "effect": self.pick("drop", "delay", "corrupt"), "delay": self.duration()}
        keys |= self.some(direction=direction, name=self.pick(*names), probability=0.3, count=self.pick(1, 3, 20))
        return self.on_onu(**keys) if self._rng.random() < 0.7 else self.on_port(**keys)

    def upgrade(self) -> JsonObject:
        keys = self.on_onu(size_bytes=self.pick(16, 100, 700))
        keys |= self.some(version="3.1", window=self.pick(1, 4, 256), activate=False, commit=False)
        return keys | self.rarely(image=self.data(1, 40), lose_section=self.pick(0, 2), bad_crc=True)


DRAWERS: dict[str, Callable[[Arguments], JsonObject]] = {
    # The fibre
    "attenuate": lambda a: a.on_fibre(db=a.pick(-10, -3, 0, 0.5, 1, 2, 3, 3, 6, 12, 40)),
    "cut": Arguments.on_fibre,
    "flap": lambda a: a.on_fibre(down=a.duration(), up=a.duration()) | a.some(times=a.pick(1, 4)),
    "repair": Arguments.on_fibre,
    "stretch": lambda a: a.on_fibre(metres=a.pick(-500, -2, 0, 0.5, 3, 40, 2000, 30_000)),
    # The equipment
    "add_onu": Arguments.add_onu,
    "duplicate_serial": lambda a: a.on_onu() | a.rarely(active=False),
    "inspect": Arguments.on_onu,
    "onu_fault": lambda a: (
        a.on_onu(fault=a.pick("transmitter", "equipment", "ignores-disable", "stuck-attenuator"))
        | a.rarely(active=False)
    ),
    "power_off": lambda a: a.on_onu() | a.some(gasp=False),
    "power_on": Arguments.on_onu,
    "reboot_olt": lambda a: a.some(duration=a.duration(), keep_services=True),
    "remove_onu": Arguments.on_onu,
    "rogue": lambda a: a.on_onu() | a.rarely(active=False),
    "set_port": lambda a: {"port": 0} | a.on_port(enabled=a.pick(False, True)),
    # Activation
    "admit": lambda a: a.on_onu() | a.rarely(secret=a.pick("", "secret", "x" * 40), secret_hex="00"),
    "burst_profile": Arguments.burst_profile,
    "deactivate": Arguments.on_onu,
    "disable": Arguments.on_onu,
    "enable": Arguments.on_onu,
    "ploam": Arguments.ploam,
    "rekey": Arguments.on_onu,
    "tamper": Arguments.tamper,
    "untamper": lambda a: a.some(**a.on_onu()),
    # Wavelengths
    "balance": Arguments.on_port,
    "drift": lambda a: a.on_onu(ghz_per_s=a.pick(-5, -0.5, 0, 0.1, 0.5, 5)),
    "empty_channels": lambda a: a.on_port(channels=sorted({a.channel(), a.channel()})),
    "fail_channel": lambda a: a.on_port(channel=a.channel()),
    "protect": lambda a: a.on_onu(channel=a.pick(None, a.channel(), a.channel())) | a.some(deadline=a.duration()),
    "restore_channel": lambda a: a.on_port(channel=a.channel()),
    "set_attenuation": lambda a: a.on_onu(level=a.pick(0, 0, 1, 1, 2, 4, 7)),
    "tune": lambda a: a.on_onu(channel=a.channel()) | a.some(rollback=False),
    # Type B protection and power saving
    "power_report": Arguments.on_onu,
    "switch_over": lambda a: a.on_port() | a.some(to=a.pick("spare", "working")),
    # PtP WDM
    "change_rate": lambda a: a.on_onu(rate_class=a.pick(1, 2, 3, 4)) | a.some(rollback=False),
    "read_client": lambda a: a.on_onu(direction=a.pick("down", "up")),
    "send_client": lambda a: a.on_onu(direction=a.pick("down", "up"), hex=a.data(1, 100)),
    # OMCI
    "audit": lambda a: a.on_onu() | a.some(resync=True),
    "desync_mib": lambda a: a.on_onu() | a.some(forget=True),
    "omci": Arguments.omci,
    "omci_create": Arguments.omci_create,
    "omci_delete": Arguments.entity,
    "omci_get": Arguments.omci_get,
    "load_vlan_rules": lambda a: a.on_onu(dump=a.pick(*_DUMPS)) | a.uni() | a.rarely(instance=257),
    "omci_set": Arguments.omci_set,
    "onu_alarm": Arguments.onu_alarm,
    "onu_mib": lambda a: a.on_onu(class_id=a.entity()["class_id"]) | a.rarely(class_id=None),
    "quirks": Arguments.quirks,
    "reboot": Arguments.on_onu,
    "uni_link": lambda a: a.on_onu(up=a.pick(False, False, True)) | a.uni(),
    "upgrade": Arguments.upgrade,
    # Services and traffic
    "deprovision": lambda a: a.on_onu() | a.some(vlan=a.pick(*_VLANS)) | a.uni(),
    "frames": lambda a: a.some(**a.on_onu(), since="1s", last=a.pick(0, 3)) | a.rarely(uni=0, trapped=True),
    "inject": lambda a: a.on_onu() | a.frame() | a.some(direction="down", count=a.pick(2, 20)),
    "offer": lambda a: a.on_onu(mbps=a.pick(0, 1, 300, 20_000)) | a.frame() | a.rarely(name="more"),
    "provision": Arguments.provision,
    "provision_olt": Arguments.provision_olt,
    "deprovision_olt": Arguments.on_onu,
    "services": Arguments.on_onu,
    "throughput": Arguments.on_onu,
    "trace": lambda a: a.on_onu(direction=a.pick("down", "up")) | a.frame(),
    # Subscribers
    "add_subscriber": Arguments.add_subscriber,
    "dhcp_server": lambda a: a.some(lease=a.pick("1s", "20s")) | a.rarely(network="10.9.0.0/30", running=False),
    "join": lambda a: a.subscriber(group=a.pick(*_GROUPS), **a.some(igmp_version=a.pick(2, 3))),
    "leases": lambda _: {},
    "leave": lambda a: a.subscriber(group=a.pick(*_GROUPS)),
    "remove_subscriber": Arguments.subscriber,
    "restart_subscriber": lambda a: a.subscriber(protocol=a.pick("eapol", "dhcp")),
    "subscribers": lambda a: a.some(**a.on_onu()),
}
"""By the name of the action."""
