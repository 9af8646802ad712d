"""An ONU's MIB as it leaves the factory. All ONUs of one profile and standard share one `Model`."""

from functools import lru_cache
from hashlib import blake2b

from ...protocol.omci.catalog import class_ids, entity_class, find_class
from ...protocol.omci.codes import Me
from ...protocol.omci.defaults import COMPANIONS
from ...protocol.omci.mib import Mib, MibBase
from ...protocol.omci.upload import HEAD, absorb, for_baseline
from ...protocol.standards import Standard
from .profile import OnuProfile

PON_SLOT = 0x80
TWDM_CHANNELS = 8
_UPSTREAM = 0x8000
_QUEUE_BLOCKS = 4096
_ETHERNET_CARD = 47
_VEIP_CARD = 48
_PON_CARDS = {
    Standard.G_PON: 248,
    Standard.XG_PON: 237,
    Standard.XGS_PON: 238,
    Standard.NG_PON2: 238,
    Standard.PTP_WDM: 238,
}
_TWDM_PM_CLASSES = range(444, 453)
_MADE_ON_DEMAND = (Me.OMCI, Me.CLASS_DESCRIPTION, Me.ATTRIBUTE_DESCRIPTION)
_ESSENTIAL = (Me.ONU_DATA, Me.SOFTWARE_IMAGE, Me.OLT_G, Me.ONU_G, Me.ONU2_G)


class Model:
    """A profile's factory MIB, and the classes that it supports."""

    __slots__ = ("_profile", "_standard", "_supported", "base")

    def __init__(self, profile: OnuProfile, standard: Standard) -> None:
        self._profile = profile
        self._standard = standard
        self._supported: dict[int, bool] = {}
        self.base = _explicit_base(profile, standard) if profile.records else _described_base(profile, standard)

    def supports(self, class_id: int) -> bool:
        if class_id not in self._supported:
            self._supported[class_id] = self._check_support(class_id)
        return self._supported[class_id]

    def supported_classes(self) -> list[int]:
        return sorted(filter(self.supports, {*class_ids(), *self.base.by_class, *self._profile.vendor_classes}))

    def _check_support(self, class_id: int) -> bool:
        profile = self._profile
        layout = find_class(class_id)
        if class_id in profile.unsupported_classes:
            return False
        if class_id in self.base.by_class or class_id in profile.vendor_classes or class_id in _MADE_ON_DEMAND:
            return True
        if layout is None:
            return False
        if layout.created_by == "onu":
            return any(class_id in made and self.supports(maker) for maker, made in COMPANIONS.items())
        if class_id in _TWDM_PM_CLASSES and self._standard is not Standard.NG_PON2:
            return False
        return profile.supported_classes is None or class_id in profile.supported_classes


@lru_cache(maxsize=256)
def model_of(profile: OnuProfile, standard: Standard) -> Model:
    return Model(profile, standard)


def _explicit_base(profile: OnuProfile, standard: Standard) -> MibBase:
    """Build the MIB from an upload, and add the essential entities that real ONUs leave out of theirs."""
    records = [part for record in profile.records for part in for_baseline(record)]
    given = {record[:4] for record in profile.records + profile.hidden_records}
    usual = _described_base(OnuProfile(name=profile.name), standard).records
    missing = [record for record in usual if int.from_bytes(record[:2]) in _ESSENTIAL and record[:4] not in given]
    return MibBase(records, [*missing, *profile.hidden_records])


def _described_base(profile: OnuProfile, standard: Standard) -> MibBase:
    mib = Mib()
    _add_equipment(mib, profile, standard)
    _add_ani(mib, profile, standard)
    _add_unis(mib, profile)
    for record in profile.amendments:
        class_id, instance = divmod(HEAD.unpack_from(record)[0], 0x10000)
        if (class_id, instance) not in mib and find_class(class_id):
            mib.create(class_id, instance)
            set_table_size(mib, class_id, instance, profile)
        mib.put(class_id, instance, absorb(mib.entity(class_id, instance), record))
    for name in [name for name in mib if name[0] in profile.unsupported_classes]:
        mib.put(*name, None)
    if not mib.get(Me.ONU_G, 0, "version"):
        changed_by_quirks = repr((profile.quirks.unknown_classes, profile.quirks.extra_classes)).encode()
        digest = blake2b(b"".join(mib.snapshot()) + changed_by_quirks, digest_size=3).hexdigest()
        mib.set(Me.ONU_G, 0, version=f"{profile.name.encode('ascii', 'replace').decode()[:7]}-{digest}")
    base = MibBase(mib.snapshot(), profile.hidden_records)
    for class_id, instance in mib:  # tables and write-only values are in no record
        base.entities[class_id << 16 | instance] = mib.entity(class_id, instance) or ()
    return base


def set_table_size(mib: Mib, class_id: int, instance: int, profile: OnuProfile) -> None:
    """Give a new class 171 entity the profile's number of rows. Other classes are left alone."""
    if class_id == Me.EXTENDED_VLAN_TAGGING:
        mib.set(class_id, instance, received_frame_vlan_tagging_operation_table_max_size=profile.vlan_rules)


def _add_equipment(mib: Mib, profile: OnuProfile, standard: Standard) -> None:
    mib.create(Me.ONU_DATA, 0)
    mib.create(Me.OLT_G, 0)
    mib.create(
        Me.ONU_G,
        0,
        vendor_id=profile.vendor_id or "",
        version=profile.hardware_version or "",
        logical_onu_id=profile.logical_id,
        traffic_management_option=2,  # priority and rate controlled
    )
    mib.create(
        Me.ONU2_G,
        0,
        equipment_id=profile.equipment_id,
        omcc_version=profile.omcc_version,
        security_capability=1,
        security_mode=1,
        total_priority_queue_number=profile.tconts * profile.queues_per_tcont,
        total_traffic_scheduler_number=profile.tconts,
        deprecated=1,
        total_gem_port_id_number=256,
        connectivity_capability=0x7F,
        qos_configuration_flexibility=0x30,  # only policies and weights may change, not what is wired to what
        priority_queue_scale_factor=1,
    )
    for image, version in enumerate(profile.software_versions):
        mib.create(Me.SOFTWARE_IMAGE, image, version=version, is_committed=not image, is_active=not image, is_valid=1)
    cards = {PON_SLOT: [_PON_CARDS[standard], 1]}
    for card_type, instances in ((_ETHERNET_CARD, profile.ethernet_unis), (_VEIP_CARD, profile.veips)):
        for instance in instances:
            cards.setdefault(instance >> 8, [card_type, 0])[1] += 1
    for slot, (card_type, ports) in cards.items():
        types = {"actual_plug_in_unit_type": card_type, "expected_plug_in_unit_type": card_type}
        mib.create(Me.CARDHOLDER, 0x100 | slot, expected_port_count=ports, **types)
        mib.create(
            Me.CIRCUIT_PACK, 0x100 | slot, type=card_type, number_of_ports=ports, equipment_id=profile.equipment_id
        )
    mib.set(
        Me.CIRCUIT_PACK,
        0x100 | PON_SLOT,
        total_tcont_buffer_number=profile.tconts,
        total_priority_queue_number=min(255, profile.tconts * profile.queues_per_tcont),
        total_traffic_scheduler_number=profile.tconts,
    )
    if profile.ip_host:
        mib.create(Me.IP_HOST, 1)


def _add_queue(mib: Mib, instance: int, port: int, priority: int, scheduler: int = 0) -> None:
    mib.create(
        Me.PRIORITY_QUEUE,
        instance,
        maximum_queue_size=_QUEUE_BLOCKS,
        allocated_queue_size=_QUEUE_BLOCKS,
        related_port=port << 16 | priority,
        traffic_scheduler_pointer=scheduler,
    )


def _add_ani(mib: Mib, profile: OnuProfile, standard: Standard) -> None:
    mib.create(Me.ANI_G, PON_SLOT << 8 | 1, total_tcont_number=profile.tconts)
    for number in range(profile.tconts):
        tcont = _UPSTREAM + number
        mib.create(Me.T_CONT, tcont, alloc_id=standard.spec.unassigned_tcont_alloc_id)
        mib.create(Me.TRAFFIC_SCHEDULER, tcont, tcont_pointer=tcont, policy=1)
        for priority in range(profile.queues_per_tcont):
            _add_queue(mib, _UPSTREAM + number * profile.queues_per_tcont + priority, tcont, priority, tcont)
    if standard is Standard.NG_PON2:
        mib.create(Me.TWDM_SYSTEM_PROFILE, 0, total_twdm_channel_number=TWDM_CHANNELS)
        for number in range(TWDM_CHANNELS):
            unknown = {"downstream_wavelength_channel": 0xFF, "upstream_wavelength_channel": 0xFF}
            mib.create(Me.TWDM_CHANNEL, PON_SLOT << 8 | number, **unknown)


def _add_unis(mib: Mib, profile: OnuProfile) -> None:
    for index, (class_id, instance) in enumerate(profile.uni_names):
        mib.create(class_id, instance)
        mib.create(Me.UNI_G, instance, management_capability=2 if class_id == Me.VEIP else 0)
        for priority in range(profile.queues_per_uni):
            _add_queue(mib, 1 + index * profile.queues_per_uni + priority, instance, priority)


def personalise(mib: Mib, serial: bytes) -> None:
    """Write what differs between ONUs of one model."""
    vendor_id = mib.get(Me.ONU_G, 0, "vendor_id") or serial[:4]
    update(mib, Me.ONU_G, 0, vendor_id=vendor_id, serial_number=serial)
    for instance in mib.instances(Me.CIRCUIT_PACK):
        update(mib, Me.CIRCUIT_PACK, instance, serial_number=serial)
    for class_id in (Me.IP_HOST, Me.IPV6_HOST):
        for number, instance in enumerate(mib.instances(class_id)):
            local_unicast = bytes([(number << 2 | 2) & 0xFF, sum(serial[:4]) & 0xFF])
            update(mib, class_id, instance, mac_address=local_unicast + serial[4:])


def update(mib: Mib, class_id: int, instance: int, /, **values: int | str | bytes) -> int:
    """Store those of the values that the entity has, and return the mask of those that changed."""
    old = mib.entity(class_id, instance)
    if old is None:
        return 0
    by_key = entity_class(class_id).by_key
    changes = []
    mask = 0
    for key, value in values.items():
        attribute = by_key[key]
        raw = attribute.encode(value)
        if old[attribute.index - 1] not in (None, raw):
            changes.append((attribute, raw))
            mask |= attribute.bit
    if changes:
        mib.write(class_id, instance, changes)
    return mask
