"""Work back from a dump, which shows an ONU in use, to the MIB that the ONU starts with."""

from ...lab.dumps import Dump
from ...protocol.errors import ConfigError
from ...protocol.omci.catalog import entity_class, find_class
from ...protocol.omci.codes import NULL_POINTER, Me
from ...protocol.omci.defaults import COMPANIONS, default_values
from ...protocol.omci.mib import Mib
from ...protocol.omci.upload import Opaque, records_of

_NEEDED = {"ONU-G (256)": (Me.ONU_G,), "T-CONT (262)": (Me.T_CONT,), "UNI (11 or 329)": (Me.ETHERNET_UNI, Me.VEIP)}
_QUEUE_BLOCKS = 4096
_MADE_ALONG = {companion for companions in COMPANIONS.values() for companion in companions}


def _is_provisioned(class_id: int) -> bool:
    layout = find_class(class_id)
    return class_id in _MADE_ALONG or (layout is not None and layout.created_by == "olt")


def _factory_mib(dump: Dump) -> Mib:
    mib = Mib()
    for (class_id, instance), entity in dump.entities():
        if _is_provisioned(class_id) and not dump.is_factory_mib:
            continue
        if not isinstance(entity, Opaque):
            pairs = zip(entity, default_values(class_id), strict=True)
            mib.put(class_id, instance, tuple(default if raw is None else raw for raw, default in pairs))
            if (
                class_id == Me.SOFTWARE_IMAGE
                and entity[entity_class(class_id).attribute("is_active").index - 1] is None
            ):
                mib.set(class_id, instance, is_committed=not instance, is_active=not instance, is_valid=1)
        else:
            mib.put(class_id, instance, entity)
    if not dump.is_factory_mib:
        for tcont in mib.instances(Me.T_CONT):
            mib.set(Me.T_CONT, tcont, alloc_id=NULL_POINTER)
    if not mib.instances(Me.PRIORITY_QUEUE):  # without a queue, a T-CONT carries nothing
        for tcont in mib.instances(Me.T_CONT):
            mib.create(
                Me.PRIORITY_QUEUE,
                tcont,
                related_port=tcont << 16,
                maximum_queue_size=_QUEUE_BLOCKS,
                allocated_queue_size=_QUEUE_BLOCKS,
            )
    return mib


def factory_records(dump: Dump) -> tuple[list[bytes], list[bytes]]:
    """Return the records of an upload, and those of the hidden entities. Raises `ConfigError` for a partial dump.

    What an OLT created is left out, and the values that the dump lacks are the usual ones.
    """
    mib = _factory_mib(dump)
    if lacking := [name for name, classes in _NEEDED.items() if not any(map(mib.instances, classes))]:
        raise ConfigError(
            f"this {' and '.join(dump.dialects)} is not a whole MIB: it has no {' and no '.join(lacking)}. "
            "Dump every class, as 'omcicli mib get all' does"
        )
    uploaded: list[bytes] = []
    hidden: list[bytes] = []
    for class_id, instance in mib:
        records = records_of(class_id << 16 | instance, mib.entity(class_id, instance) or ())
        (hidden if dump.is_hidden(class_id, instance) else uploaded).extend(records)
    return uploaded, hidden
