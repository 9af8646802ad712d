import codecs
import json
from typing import Any, Literal

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from ponemu.lab.config import document, encoding
from ponemu.lab.config.reading import model_from_data, model_from_text, read_model
from ponemu.lab.config.shipped import locate
from ponemu.lab.config.values import MAX_DURATION, Duration, Hex, Model, Serial, format_duration, parse_duration
from ponemu.lab.profiles.file import ProfileFile
from ponemu.protocol.errors import ConfigError
from ponemu.protocol.standards import Standard


class Sample(Model):
    standard: Standard | None = None
    distance_km: float = 0
    count: int = 0
    at: Duration = 0
    serials: list[Serial] | None = None
    note: str = ""
    raw: Hex = b""
    fec: bool = False
    popup: Literal["directed", "off"] = "directed"
    anything: Any = None


def refusal(text):
    with pytest.raises(ConfigError) as caught:
        model_from_text(text, Sample, "net.yaml")
    return str(caught.value)


TEXT = "# Zürich – 250 µs\nnote: Zürich\nat: 250µs\nserials:\n  - PONE00000001\n"
SAVED = {
    "utf-8 with a mark": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
    "utf-16 without a mark": TEXT.encode("utf-16-le"),
    "utf-32": TEXT.encode("utf-32"),
    "windows-1252": TEXT.encode("windows-1252"),
    "utf-8 with a windows-1252 comment": TEXT.encode() + "# café".encode("windows-1252"),
    "a comment in another code page": TEXT.encode() + "# 光ファイバ".encode("cp932"),
    "in a code fence": f"```yaml\n{TEXT}```\n".encode(),
    "crlf": TEXT.replace("\n", "\r\n").encode(),
    "cr": TEXT.replace("\n", "\r").encode(),
    "copied from a page": TEXT.replace(" ", "\xa0").encode(),
    "document markers": f"---\n{TEXT}...\n---\n".encode(),
    "json with tabs": json.dumps({"note": "Zürich", "at": "250us", "serials": ["PONE00000001"]}, indent="\t").encode(),
}


@pytest.mark.parametrize("how", SAVED)
def test_a_file_means_the_same_however_it_is_saved(tmp_path, how):
    (tmp_path / "f").write_bytes(SAVED[how])
    sample = read_model(tmp_path / "f", Sample)
    assert (sample.note, sample.at, sample.serials) == ("Zürich", 2_488_320, ["PONE00000001"])


@pytest.mark.parametrize(
    ("text", "key", "value"),
    [
        ("standard: XGSPON", "standard", "xgs-pon"),
        ("Standard: NG_PON2", "standard", "ng-pon2"),
        ("Distance-KM: 1e1", "distance_km", 10),
        ("distance_km: −1.5", "distance_km", -1.5),
        ("distance_km: '2.5'", "distance_km", 2.5),
        ("count: 1e1", "count", 10),
        ("count: 010", "count", 10),
        ("count: 0x10", "count", 16),
        ("serials: [pone0000000a]", "serials", ["PONE0000000A"]),
        ("serials: [4857544312345678]", "serials", ["HWTC12345678"]),
        ("serials: [4857544312e45678]", "serials", ["HWTC12E45678"]),
        ("serials: [48575443000000e1]", "serials", ["HWTC000000E1"]),
        ("serials: [0000000000000017]", "serials", ["0000000000000017"]),
        ("note: 0012", "note", "0012"),
        ("note: 1.10", "note", "1.10"),
        ("note: no", "note", "no"),
        ("note: 'TRUE'", "note", "TRUE"),
        ("fec: TRUE", "fec", True),
        ("raw: 0012", "raw", b"\x00\x12"),
        ("raw: 12e4", "raw", b"\x12\xe4"),
        ("raw: AB:59 83", "raw", b"\xab\x59\x83"),
        ("fec: Yes", "fec", True),
        ("popup: OFF", "popup", "off"),
        ("popup: false", "popup", "off"),
        ("at: 1.5 S", "at", 14_929_920_000),
        ("at: 0", "at", 0),
        ("anything: &a {count: 3, note: a}\n<<: *a\nnote: b", "note", "b"),
        ("anything: &a {count: 3}\n<<: *a", "count", 3),
    ],
)
def test_values_as_people_type_them(text, key, value):
    assert getattr(model_from_text(text, Sample), key) == value


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("count: 1\ncount: 2", "line 3: the key 'count' is repeated; it is first given on line 2"),
        ("count: 1\nCount: 2", "line 3: Count: the key count is repeated"),
        ("distance: 1", "line 2: distance: unknown key (did you mean distance_km?); allowed: standard,"),
        ("standard: gpno", "line 2: standard: 'gpno' is unknown (did you mean g-pon?); allowed: g-pon, xg-pon"),
        ("distance_km: 1,5", "line 2: distance_km: '1,5' has a decimal comma"),
        ("anything: {km: 0,5, db: 2}", "line 2: km: '0,5' has a decimal comma; write 0.5"),
        ("at: 1,5s", "line 2: at: '1,5s' has a decimal comma"),
        ("at: 2", "line 2: at: '2' has no unit"),
        ("at: -2s", "line 2: at: '-2s' is not a duration"),
        ("at: 1e99h", "line 2: at: '1e99h' is longer than the limit"),
        ("serials:\n\t- PONE00000001", "line 3: a tab"),
        ("serials:\n- PONE00000001\n- PONE1", "line 4: serials[1]: 'PONE1' is not valid: a serial number is"),
        ("distance_km: .nan", "line 2: distance_km: must be a finite number"),
        ("distance_km: NaN", "line 2: distance_km: must be a finite number"),
        ("distance_km: 1e999", "line 2: distance_km: must be a finite number"),
        ("count: true", "line 2: count: must be a whole number"),
        ("count: 1.5", "line 2: count: must be a whole number, not '1.5'"),
        ("note: TRUE", "line 2: note: is read as true or false; put it in quotes"),
        ('{\n// why\n"count": 1}', "line 3: a comment starts with #"),
        ("raw: abc", "line 2: raw: must be pairs of hex digits"),
        ("note: !!python/object:os.system x", "line 2: the tag"),
        ("anything: &a [*a]", "line 2: the alias 'a'"),
        ("count: 1\n---\ncount: 2", "line 4: a second YAML document"),
        ("serials: [a,\n\ncount: 1", "that starts on line 2"),
        ("note: \x00", "line 2: holds the control character U+0000"),
        ("", "line 1: the file is empty"),
    ],
)
def test_what_is_wrong_is_named_with_its_line(text, words):
    message = refusal("# first line\n" + text)
    assert message.startswith("net.yaml, line ")
    assert words in message


@pytest.mark.parametrize("ensure_ascii", [True, False])
@pytest.mark.parametrize("note", ["\U0001f4a1 lit", "a\xa0b", "a \u2028 b", r"\ud83d\udca1", "\\\U0001f4a1", "a/b"])
def test_json_text_is_read_as_json_means_it(note, ensure_ascii):
    text = json.dumps({"anything": "Zürich \U0001f4a1", "note": note}, ensure_ascii=ensure_ascii, indent="\t")
    assert model_from_text(text, Sample).note == note


def test_only_double_quotes_have_escapes():
    pair = r"\uD83D\uDCA1"
    text = f"""# "{pair}\nanything:\n- {pair}\n- '"{pair}"'\n- "{pair}"\n"""
    assert model_from_text(text, Sample).anything == [pair, f'"{pair}"', "\U0001f4a1"]
    assert "line 2" in refusal('count: 1\nnote: "\\ud83d alone"')


def test_a_key_without_a_value_leaves_the_default_text_or_list_but_no_number():
    profile = model_from_text("description:\nveips:\nentities:\nequipment_id:\n", ProfileFile)
    assert profile.model_dump() == ProfileFile().model_dump()
    assert "count: must be a whole number, not an empty value" in refusal("count:")


def test_another_code_page_is_not_misread():
    assert "line 2: not text in UTF-8" in refusal("\nnote: Москва".encode("cp1251"))


def test_data_from_python_is_named_by_key():
    with pytest.raises(ConfigError, match=r"^request: serials\[0\]: '7' is not valid"):
        model_from_data({"serials": [7]}, Sample, "request")


def test_a_message_cannot_steer_the_terminal():
    assert "\x1b" not in refusal('"\\e[2J": 1') + refusal('standard: "\\e[2J"')


def test_a_list_stops_at_its_first_bad_item():
    with pytest.raises(ValidationError) as caught:
        Sample.model_validate({"serials": ["x"] * 1000})
    assert caught.value.error_count() == 1


def test_limits():
    laughs = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(30))
    assert f"limit of {document.MAX_VALUES:,} values" in refusal(laughs)
    assert "nested deeper than the limit of 64" in refusal("[" * 100_000)
    chained = "a0: &a0 []\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(100))
    assert "nested deeper than the limit of 64" in refusal(chained)
    assert "limit of 16 MiB" in refusal(b" " * (encoding.MAX_BYTES + 1))
    assert len(refusal("count: " + "x" * 100_000)) < 200


@given(st.integers(0, MAX_DURATION) | st.integers(0, 10**7))
def test_a_duration_survives_being_written(ticks):
    assert parse_duration(format_duration(ticks)) == ticks


def test_a_file_wins_over_a_shipped_name(tmp_path):
    assert locate("DEMO", "networks", tmp_path).name == "demo.yaml"
    (tmp_path / "demo").write_text("")
    assert locate("demo", "networks", tmp_path) == tmp_path / "demo"
    with pytest.raises(ConfigError, match=r"no such file.*did you mean demo"):
        locate("demmo", "networks", tmp_path)
    with pytest.raises(ConfigError, match="is a folder"):
        locate(tmp_path, "networks")
