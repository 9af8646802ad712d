"""Realtek's parsed log, `0x0003 EthUni Set(0x0401,AdminState=0x00)`. Each message is rebuilt from its words."""

import re
from typing import NamedTuple

from ....lab.dumps import number, realtek_names, value_bytes
from ....protocol.omci.catalog import Attribute, find_class
from ....protocol.omci.codes import NOTIFICATIONS, WITHOUT_RESULT, MessageType
from ....protocol.omci.message import BASELINE_CONTENTS_BYTES, Message
from ....protocol.omci.upload import HEAD
from ....protocol.omci.values import TABLE_SIZE_BYTES
from ..hexlines import parse_line
from ..raw import RawMessage
from .base import Dialect

_LINE = re.compile(r"0x([0-9A-Fa-f]{4})\s++(\w{1,40}+(?: M[Ee][0-9]{1,5})?)\s++([A-Za-z]{1,30}+) ?\(")
_INSTANCE = re.compile(r"(?:(\w{1,40}(?: M[Ee][0-9]{1,5})?) +)?0x([0-9A-Fa-f]{1,4})")
_COUNT = re.compile(r"(?:Sub)?SeqNum[ =]*([0-9]{1,5})")
_ALARM_BYTE = re.compile(r"NO\.([0-9]{1,3})-[0-9]{1,3}")
_BYTE = re.compile(r"0x[0-9A-Fa-f]{1,2}")
_ALARM_BITMAP_BYTES = 28
_UNKNOWN_CLASS = 0
_VERBS = {kind.name.replace("_", "").lower(): kind for kind in MessageType} | {
    "avc": MessageType.ATTRIBUTE_VALUE_CHANGE,
    "getallalarm": MessageType.GET_ALL_ALARMS,
    "getallalarmnext": MessageType.GET_ALL_ALARMS_NEXT,
    "synctime": MessageType.SYNCHRONIZE_TIME,
}
_WITHOUT_CONTENTS = (MessageType.DELETE, MessageType.MIB_RESET, MessageType.MIB_UPLOAD, MessageType.GET_ALL_ALARMS)
_GETS = (MessageType.GET, MessageType.GET_CURRENT_DATA)
_REBUILT = "rebuilt from the log's words"


class _Arguments(NamedTuple):
    """What stands between the brackets."""

    class_id: int
    instance: int
    counter: int | None
    """A sequence number, or the number of messages to follow."""
    result: int | None
    words: dict[str, str]
    """By key; empty for a key without a value."""


def _arguments(text: str, class_id: int) -> _Arguments:
    instance = 0
    count = None
    words: dict[str, str] = {}
    for argument in map(str.strip, text.split(",")):
        if entity := _INSTANCE.fullmatch(argument):
            instance = int(entity[2], 16)
            if entity[1]:
                class_id = realtek_names.class_named(entity[1]) or _UNKNOWN_CLASS
        elif digits := _COUNT.fullmatch(argument):
            count = min(int(digits[1]), 0xFFFF)
        elif argument:
            key, _, value = argument.partition("=")
            words[key.strip()] = value.strip()
    result = words.pop("Result", "")
    return _Arguments(class_id, instance, count, int(result, 16) if _BYTE.fullmatch(result) else None, words)


def _table_size(word: str) -> bytes | None:
    size = number(word)
    return size.to_bytes(TABLE_SIZE_BYTES) if size is not None and 0 <= size < 256**TABLE_SIZE_BYTES else None


def _values(arguments: _Arguments, tables_are_sizes: bool = False) -> dict[Attribute, bytes]:
    """Return the values that can be read, in the order of their attributes."""
    values = {}
    for key, word in arguments.words.items():
        attribute = realtek_names.attribute_named(arguments.class_id, key)
        if attribute is None or not word:
            continue
        raw = _table_size(word) if attribute.is_table and tables_are_sizes else value_bytes(attribute, word)
        if raw is not None:
            values[attribute] = raw
    return dict(sorted(values.items(), key=lambda item: item[0].index))


def _with_mask(values: dict[Attribute, bytes]) -> bytes:
    return sum(attribute.bit for attribute in values).to_bytes(2) + b"".join(values.values())


def _alarm_bitmap(words: dict[str, str]) -> bytes:
    bitmap = bytearray(_ALARM_BITMAP_BYTES)
    for key, word in words.items():
        first = _ALARM_BYTE.fullmatch(key)
        if first and int(first[1]) // 8 < len(bitmap) and _BYTE.fullmatch(word):
            bitmap[int(first[1]) // 8] = int(word, 16)
    return bytes(bitmap)


def _request_contents(action: MessageType, arguments: _Arguments) -> bytes | None:
    """Return the contents of a request or notification, or None if the log does not give them."""
    layout = find_class(arguments.class_id)
    values = _values(arguments)
    if action in _WITHOUT_CONTENTS:
        return b""
    if arguments.counter is not None:
        return arguments.counter.to_bytes(2)
    if action == MessageType.ALARM:
        return _alarm_bitmap(arguments.words) if arguments.words else None
    if action in _GETS:
        named = {realtek_names.attribute_named(arguments.class_id, key) for key in arguments.words}
        return sum(attribute.bit for attribute in named if attribute).to_bytes(2) if any(named) else None
    if not values or layout is None:
        return None
    if action == MessageType.CREATE:
        return b"".join(values.get(each, bytes(each.size)) for each in layout.attributes if each.set_by_create)
    return _with_mask(values)


def _answer_contents(action: MessageType, arguments: _Arguments) -> bytes | None:
    """Return the contents of an answer, or None if the log does not give them."""
    if action == MessageType.MIB_UPLOAD_NEXT:
        if arguments.class_id == _UNKNOWN_CLASS:  # all zeros would say that the upload has expired
            return HEAD.pack(arguments.instance, 0xFFFF)
        return arguments.class_id.to_bytes(2) + arguments.instance.to_bytes(2) + _with_mask(_values(arguments))
    if action in WITHOUT_RESULT:
        return None if arguments.counter is None else arguments.counter.to_bytes(2)
    result = bytes([arguments.result or 0])
    return result + _with_mask(_values(arguments, tables_are_sizes=True)) if action in _GETS else result


class RealtekParsed(Dialect):
    """The log names classes and attributes, and often leaves values out. A note says what a message lacks."""

    name = "Realtek parsed log"

    def take(self, text: str, number: int) -> list[RawMessage] | None:
        line = _LINE.search(text) if "(" in text else None
        if line is None:
            return None
        tid, name, verb = line.groups()
        action = _VERBS.get(verb.removesuffix("Rsp").lower())
        inside, closing_bracket, _ = text[line.end() :].rpartition(")")
        if action is None or not closing_bracket:
            self._suspects.add(number)
            return []
        class_id = realtek_names.class_named(name) or _UNKNOWN_CLASS
        arguments = _arguments(inside, class_id)
        is_answer = verb.endswith("Rsp")
        contents = (_answer_contents if is_answer else _request_contents)(action, arguments)
        if len(contents or b"") > BASELINE_CONTENTS_BYTES:
            contents = None
        instance = 0 if action == MessageType.MIB_UPLOAD_NEXT else arguments.instance
        wants_answer = not is_answer and action not in NOTIFICATIONS
        message = Message(int(tid, 16), action, class_id, instance, contents or b"", False, wants_answer, is_answer)
        if class_id == _UNKNOWN_CLASS:
            self._report.warn(f"no class is known by the name {name}; 0 stands for it")
        notes = [_REBUILT]
        if arguments.class_id == _UNKNOWN_CLASS:
            notes.append("the class is not known by that name; 0 stands for it")
        elif action != MessageType.ALARM and any(
            realtek_names.attribute_named(arguments.class_id, key) is None for key in arguments.words
        ):
            notes.append("attributes that are not known by their names are left out")
        if contents is None:
            notes.append("its values are not in the log; zeros stand for them")
        if is_answer and arguments.result is None and action not in WITHOUT_RESULT:
            notes.append("the log gives no result; success is a guess")
        raw = RawMessage("omci", message.pack(), position=number, notes=tuple(notes), lacks_values=contents is None)
        raw.time_s = parse_line(text[: line.start()]).time_s
        return [raw]
