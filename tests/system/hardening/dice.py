"""Choices that a coverage-guided fuzzer can steer, and ways to spoil bytes, text and JSON with them."""

import copy
from random import Random
from zlib import crc32

NUMBERS = [0, 1, -1, 2, 7, 64, 255, 256, 4095, 4096, 65535, 65536, 2**31, 2**32, 2**63 - 1, 2**64, 10**30, 10**400]
FRACTIONS = [0.5, -0.5, -0.0, 1e-9, 5e-324, 99.9, 1e9, -1e9, 1e308, -1e308, float("inf"), float("nan")]
TEXTS = ["", " ", "0", "ff", "f", "zz", "\0", "\ud800", "\x1b[2J", "é²٣", "../x", "%s{0}", "A" * 5000, "00" * 3000]
DURATIONS = ["0s", "1ns", "1us", "125us", "1ms", "999d", "1e400s", "-1s", "never"]
ODDITIES = [None, True, False, [], {}, [[]], [None], {"": {}}, [0] * 300, [1, 0], *NUMBERS, *FRACTIONS, *TEXTS]


class Dice(Random):
    """Takes its choices from the input while that lasts, so a small change of the input is a small change of course."""

    def __init__(self, data):
        super().__init__(crc32(data[:4]))
        self._data, self._at = data, 0

    def getrandbits(self, k):
        start, self._at = self._at, self._at + (k + 7) // 8
        if self._at > len(self._data):
            return super().getrandbits(k)
        return int.from_bytes(self._data[start : self._at]) % 2**k

    def random(self):
        return self.getrandbits(16) / 2**16

    def one_in(self, count):
        return self.randrange(count) == count - 1


def spoil_bytes(dice, data, words=(b"\xff\xff\xff\xff", b"\0\0\0\0", b"\x7f\xff", b"\x80")):
    for _ in range(dice.choice((1, 1, 2, 5))):
        at, word, span = dice.randrange(len(data) + 1), dice.choice(words), dice.choice((1, 4, 20, 300))
        data = dice.choice(
            (
                data[:at] + dice.randbytes(1) + data[at + 1 :],
                data[:at] + dice.randbytes(1) + data[at + 1 :],
                data[:at] + word + data[at + len(word) :],
                data[:at] + word + data[at:],
                data[:at] + data[at + span :],
                data[: at + span] + data[at:],
                data[:at],
            )
        )
    return data


def odd_like(dice, value):
    """Mostly of the same type, which gets past the first check."""
    if dice.one_in(5):
        return copy.deepcopy(dice.choice(ODDITIES))
    if isinstance(value, bool):
        return not value
    if isinstance(value, int | float):
        small = dice.choice((0, 1, 3, 20, 60, 100, 1000, -30, 0.001))
        return dice.choice((small, small, -value, dice.choice(NUMBERS), dice.choice(FRACTIONS)))
    if isinstance(value, str):
        return dice.choice(DURATIONS if value[:1].isdigit() and value[-1] == "s" else [*TEXTS, value[:-1], value * 2])
    return [] if isinstance(value, list) else {}


def places(tree):
    for key in list(tree) if isinstance(tree, dict) else range(len(tree)) if isinstance(tree, list) else ():
        yield tree, key
        yield from places(tree[key])


def spoil_tree(dice, tree):
    """Changes lists and dictionaries in place."""
    for _ in range(dice.choice((1, 1, 2, 3))):
        if everywhere := list(places(tree)):
            (owner, key), (other, other_key) = dice.choice(everywhere), dice.choice(everywhere)
            how = dice.randrange(8)
            if how == 0:
                del owner[key]
            elif how == 1 and isinstance(owner, list):
                owner.append(copy.deepcopy(owner[key]))
            elif how == 1:
                owner[str(other_key)] = copy.deepcopy(other[other_key])
            else:
                owner[key] = odd_like(dice, owner[key])
    return tree


def from_schema(dice, schema, known, root=None, odd=6):
    """A value that a JSON schema allows, mostly at its bounds; one in `odd` is anything. `known` goes by key."""
    root = root or schema
    if "$ref" in schema:
        return from_schema(dice, root["$defs"][schema["$ref"].rpartition("/")[2]], known, root, odd)
    if "const" in schema or "enum" in schema:
        return dice.choice(schema.get("enum") or [schema["const"]])
    if options := schema.get("anyOf") or schema.get("oneOf"):
        return from_schema(dice, dice.choice([one for one in options if one != {"type": "null"}]), known, root, odd)
    kind = schema.get("type")
    if "properties" in schema:
        return {
            key: copy.deepcopy(dice.choice(known[key]))
            if key in known and not dice.one_in(odd)
            else from_schema(dice, inner, known, root, odd)
            for key, inner in schema["properties"].items()
            if key in schema.get("required", ())
            or dice.one_in(2 if key in known else max(2, len(schema["properties"]) // 3))
        }
    if dice.one_in(4 * odd):
        return copy.deepcopy(dice.choice(ODDITIES))
    if kind == "array":
        items = schema.get("prefixItems") or [schema.get("items", {})] * dice.randrange(4)
        return [from_schema(dice, item, known, root, odd) for item in items]
    if kind in ("integer", "number"):
        tiny = 1 if kind == "integer" else 5e-324
        low = schema.get("minimum", schema.get("exclusiveMinimum", -(10**30)) + tiny)
        high = schema.get("maximum", schema.get("exclusiveMaximum", 10**30 if kind == "integer" else 1e308) - tiny)
        inside = [number for number in (0, 1, 2, 3, 4, 10, 100, 1000) if low <= number <= high]
        return dice.choice((low, high, *dice.sample(inside, min(2, len(inside)))))
    if kind == "string" and schema.get("examples") == ["20ms"]:
        return dice.choice(DURATIONS)
    if kind == "string":
        return dice.choice([*TEXTS, *schema.get("examples", ()) * 20, dice.randbytes(dice.choice((6, 44, 70))).hex()])
    return dice.one_in(2) if kind == "boolean" else copy.deepcopy(dice.choice(ODDITIES))
