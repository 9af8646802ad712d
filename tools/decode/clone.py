"""Make the contents of an ONU profile from what a capture shows of a real ONU."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ...lab.dumps import Dump
from ...protocol.errors import ConfigError
from ...protocol.omci.catalog import find_class
from ...protocol.omci.codes import Me, MessageType, Result
from ...protocol.omci.mib import Mib
from ...protocol.omci.upload import HEAD
from .conversation import Conversation, Upload
from .decoded import DecodedMessage
from .descriptions import abridged
from .factory_mib import factory_records
from .secrets import Span, attribute_spans, overwrite, record_values, secret_spans, spellings, text_spans

_NEEDED_CLASSES = (Me.ONU_DATA, Me.ONU_G, Me.ONU2_G)
_ADDRESS_KEYS = ("mac_address", "onu_identifier")


class NoUploadError(ConfigError):
    """The input was read to its end, and has no whole MIB."""


@dataclass(frozen=True, slots=True)
class Clone:
    """The MIB and behaviour of a captured ONU, without its private values."""

    records: list[bytes]
    hidden_records: list[bytes]
    """Entities that answered a Get and are not in the upload."""
    refused_classes: list[int]
    vendor_classes: list[int]
    """Classes of unknown layout that are not in the upload, and whose entities the ONU let the OLT create."""
    overwritable_classes: list[int]
    model: str
    instances: int
    after_reset: bool
    blanked: int
    classes_with_text: list[int]
    """Classes of unknown layout whose values hold text, which may be private."""
    sized: bool = False
    """Each record of a vendor's class holds one attribute, and so gives its size."""


def _conversations(messages: Iterable[DecodedMessage]) -> dict[str | None, Conversation]:
    conversations: dict[str | None, Conversation] = defaultdict(Conversation)
    for decoded in messages:
        if decoded.omci:
            conversations[decoded.raw.onu].feed(decoded.omci, decoded.raw.position, decoded.whole)
    return conversations


def _why_no_upload(conversations: Sequence[Conversation]) -> str:
    if not conversations:
        return "it holds no OMCI message"
    if uploads := [conversation.upload for conversation in conversations if conversation.upload]:
        return max(uploads, key=lambda upload: len(upload.answers)).shortfall()
    if any(
        conversation.requests[MessageType.MIB_UPLOAD] or conversation.requests[MessageType.MIB_UPLOAD_NEXT]
        for conversation in conversations
    ):
        return "it has the OLT's requests for one, but not the ONU's answers"
    return "the OLT never asks for one"


def _only_upload(conversations: dict[str | None, Conversation]) -> tuple[Conversation, Upload]:
    whole = {
        name or "": (conversation, conversation.best_upload)
        for name, conversation in conversations.items()
        if conversation.best_upload
    }
    if not whole:
        why = _why_no_upload(list(conversations.values()))
        raise NoUploadError(f"the capture has no whole MIB upload: {why}. Capture both directions from the ONU's start")
    if len(whole) > 1:
        raise ConfigError(f"the capture has the uploads of several ONUs ({abridged(whole)}); choose one with --onu")
    return next(iter(whole.values()))


def _private_spans(record: bytes) -> list[Span]:
    values = record_values(record)
    addresses = [span for attribute, span in attribute_spans(values) if attribute.key in _ADDRESS_KEYS]
    return [*secret_spans(values), *addresses]


def _blanked(records: Sequence[bytes]) -> list[bytes]:
    """Zero the private values and their copies elsewhere, such as a serial number in a vendor's class."""
    spans = [_private_spans(record) for record in records]
    copies = {
        spelling: None
        for record, its_spans in zip(records, spans, strict=True)
        for span in its_spans
        for spelling in spellings(record[span.start : span.end], span.is_serial)
    }
    results = []
    for record, its_spans in zip(records, spans, strict=True):
        blank = bytearray(record)
        for span in its_spans:
            overwrite(blank, span, b"\0")
        values = bytes(blank[HEAD.size :])
        for copy in copies:
            filler = b"0" if copy.isalnum() else b"\0"
            values = values.replace(copy, filler * len(copy))
        results.append(record[: HEAD.size] + values)
    return results


def _model(records: Sequence[bytes]) -> str:
    mib = Mib.from_upload(records)
    names = (mib.get(Me.ONU_G, 0, "vendor_id", ""), mib.get(Me.ONU2_G, 0, "equipment_id", ""))
    return " ".join(" ".join(names).replace("\0", " ").split()) or "an ONU"


def _classes_with_text(records: Iterable[bytes]) -> list[int]:
    return sorted({int.from_bytes(record[:2]) for record in records if any(text_spans(record_values(record), record))})


def _clone_of_dump(dump: Dump) -> Clone:
    uploaded, hidden = factory_records(dump)
    original = uploaded + hidden
    records = _blanked(original)
    return Clone(
        records=records[: len(uploaded)],
        hidden_records=records[len(uploaded) :],
        refused_classes=[],
        vendor_classes=[],
        overwritable_classes=[],
        model=_model(records),
        instances=len({record[:4] for record in uploaded}),
        after_reset=True,
        blanked=sum(before != after for before, after in zip(original, records, strict=True)),
        classes_with_text=_classes_with_text(records),
        sized=True,
    )


def clone_from(messages: Iterable[DecodedMessage], dump: Dump | None = None) -> Clone:
    """Clone the one ONU whose whole MIB upload is among the messages, or else the dump's. Raises `ConfigError`."""
    conversations = _conversations(messages)
    if dump and not any(conversation.best_upload for conversation in conversations.values()):
        return _clone_of_dump(dump)
    conversation, upload = _only_upload(conversations)
    uploaded = upload.records
    instances = upload.instances
    unlisted = [record for (key, _), record in conversation.read_only.items() if divmod(key, 0x10000) not in instances]
    original = uploaded + [record for record in unlisted if int.from_bytes(record[:2])]
    records = _blanked(original)
    present = {int.from_bytes(record[:2]) for record in records}
    refused = {failure.class_id for failure in conversation.failures if failure.result == Result.UNKNOWN_CLASS}
    strict = {failure.class_id for failure in conversation.failures if failure.result == Result.INSTANCE_EXISTS}
    return Clone(
        records=records[: len(uploaded)],
        hidden_records=records[len(uploaded) :],
        refused_classes=sorted(refused - present - conversation.accepted_classes - {0, *_NEEDED_CLASSES}),
        vendor_classes=sorted(
            each for each in conversation.accepted_classes - present - {0} if find_class(each) is None
        ),
        overwritable_classes=sorted(conversation.overwritten_classes - strict - {0}),
        model=_model(records),
        instances=len(instances),
        after_reset=upload.after_reset,
        blanked=sum(before != after for before, after in zip(original, records, strict=True)),
        classes_with_text=_classes_with_text(records),
    )
