"""Our sample inputs, and the ways in which pasting changes a text."""

from pathlib import Path

from .captures import json_lines

INPUTS = Path(__file__).parents[1] / "data/inputs"


def sample(name):
    (path,) = INPUTS.glob(f"*/{name}")
    return path


def _each_line(change):
    return lambda text: "".join(map(change, text.splitlines()))


PASTES = {
    "as it is": lambda text: text,
    "quoted": _each_line(lambda line: f"> {line}\n"),
    "quoted twice": _each_line(lambda line: f">> {line}".rstrip() + "\n"),
    "CRLF": _each_line(lambda line: f"{line}\r\n"),
    "blank lines": _each_line(lambda line: f"{line}\n\n"),
    "tabs as spaces": lambda text: text.expandtabs(),
    "no indentation": _each_line(lambda line: " ".join(line.split()) + "\n"),
    "indented": _each_line(lambda line: f"    {line}  \n"),
    "no rulers": _each_line(lambda line: "" if len(line) > 20 and len(set(line)) == 1 else f"{line}\n"),
    "in a post": lambda text: f"Hi,\nmy stick is in O5:\n```text\nroot@onu:~# \n{text}root@onu:~# \n```\nThanks",
    "no last line end": str.rstrip,
}


def summaries(capsys, tmp_path, text, *options):
    (tmp_path / "paste").write_bytes(text.encode())
    return json_lines(capsys, "--summary", tmp_path / "paste", *options)
