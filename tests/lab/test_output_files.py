import errno
import os
import stat
import threading
from pathlib import Path

import pytest

from ponemu.lab.budget.model import BudgetFile
from ponemu.lab.config import kinds
from ponemu.lab.config.shipped import KINDS, shipped
from ponemu.lab.output_files import OutputFiles, OutputStream
from ponemu.protocol.errors import ConfigError
from ponemu.tools.fuzz.findings import _File

NETWORK = b"ports: [{standard: g-pon}]\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir() if path.is_file()}


@pytest.fixture(params=["same", "absolute", "detour", "symbolic link", "linked folder", "hard link"])
def alias(request):
    """Another name for the file `data`."""
    Path("data").write_bytes(b"\0data")
    Path("sub").mkdir()
    Path("symbolic link").symlink_to("data")
    Path("here").symlink_to(".")
    if request.param == "hard link":
        Path("hard link").hardlink_to("data")
    names = {"same": "data", "absolute": Path("data").absolute(), "detour": "sub/../data", "linked folder": "here/data"}
    return names.get(request.param, request.param)


def test_an_input_is_refused_under_any_name(alias):
    with pytest.raises(ConfigError, match=r"--out .*: is the same file as the capture"):
        OutputFiles({Path("data"): "the capture"}).claim(alias, "--out")


def test_two_outputs_cannot_share_a_file_under_any_name(alias):
    files = OutputFiles()
    files.claim("data", "--first")
    with pytest.raises(ConfigError, match="is the same file as --first"):
        files.claim(alias)


@pytest.mark.parametrize(("first", "second"), [("new", "link"), ("-", "-"), ("pipe", "./pipe")])
def test_nor_a_new_file_or_a_pipe(first, second):
    Path("link").symlink_to("new")
    os.mkfifo("pipe")
    files = OutputFiles()
    files.claim(first, "--first")
    with pytest.raises(ConfigError, match="is the same file as --first"):
        files.claim(second)


def test_a_device_may_be_shared_and_stays_a_device():
    files = OutputFiles()
    for option in "--first", "--second":
        files.claim(os.devnull, option, "network").write(b"gone")
    assert Path(os.devnull).is_char_device()


def test_a_pipe_is_written_and_stays_a_pipe():
    os.mkfifo("pipe")
    writer = threading.Thread(target=OutputFiles().claim("pipe").write, args=[b"through"])
    writer.start()
    assert Path("pipe").read_bytes() == b"through"
    writer.join()
    assert Path("pipe").is_fifo()


def test_a_link_and_permissions_survive():
    Path("real").write_text("old")
    Path("real").chmod(0o600)
    Path("link").symlink_to("real")
    OutputFiles().claim("link").write(b"new")
    assert Path("link").is_symlink()
    assert (Path("real").read_text(), stat.S_IMODE(Path("real").stat().st_mode)) == ("new", 0o600)


@pytest.mark.parametrize(
    ("path", "cause"), [(".", "it is a folder"), ("absent/x", "folder does not exist"), ("loop", "symbolic links")]
)
def test_what_cannot_be_written_is_refused_beforehand(path, cause):
    Path("loop").symlink_to("loop")
    with pytest.raises(ConfigError, match=f"--out {path}: cannot be written: .*{cause}"):
        OutputFiles().claim(path, "--out")


def test_a_full_disk_names_the_file_and_leaves_it_as_it_was(monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    Path("net").write_bytes(NETWORK)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(ConfigError, match="-o net: cannot be written: No space left"):
        OutputFiles().claim("net", "-o", "network").write(b"new")
    assert contents() == {"net": NETWORK}


def test_a_file_that_cannot_be_renamed_over_is_written_in_place(monkeypatch):
    def busy(*_):
        raise OSError(errno.EBUSY, "mounted")

    Path("mounted").write_text("old")
    monkeypatch.setattr(Path, "replace", busy)
    OutputFiles().claim("mounted").write(b"new")
    assert contents() == {"mounted": b"new"}


def test_every_edit_is_kept_once_and_no_backup_is_replaced():
    def replace(edit):
        Path("net").write_bytes(edit)
        return OutputFiles().claim("net", kind="network").write(NETWORK)

    backups = [replace(edit) for edit in (NETWORK, b"one", b"two", b"one")]
    assert backups == [None, Path("net.bak"), Path("net.bak.2"), Path("net.bak")]
    assert contents() == {"net": NETWORK, "net.bak": b"one", "net.bak.2": b"two"}


def test_a_link_to_the_file_is_no_backup_of_it():
    Path("net").write_text("edited")
    Path("net.bak").symlink_to("net")
    assert OutputFiles().claim("net", kind="network").write(NETWORK).read_text() == "edited"


def test_a_stream_that_never_began_leaves_nothing_behind():
    Path("link").symlink_to("new")
    Path("old").write_text("old")
    for name in "link", "old":
        OutputStream(OutputFiles().claim(name)).close()
    assert contents() == {"old": b"old"}
    assert Path("link").is_symlink()


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (NETWORK, "network"),
        (NETWORK.decode().encode("utf-16"), "network"),
        (b'{"Ports": []}', "network"),
        (b"seed: 1\nports:\n\t- half [edited", "network"),
        (b"tconts: 4", "profile"),
        (b"version: 1", "profile"),
        (b'{"version": 1, "emulated_s": 1, "onus": [], "ports": []}', None),
        (b'{"t": 0, "port": 0, "onu": null, "side": "olt", "event": "x", "name": "LOS"}\n', None),
        (b"<svg/>", None),
        (b"", None),
    ],
)
def test_a_kind_is_told_by_content(content, kind):
    Path("file").write_bytes(content)
    assert kinds.kind_of_file(Path("file")) == kind


def test_shipped_and_stored_files_are_of_their_kinds():
    found = {folder: {kinds.kind_of_file(path) for path in shipped(folder).values()} for folder in KINDS}
    assert found["networks"] == found["exercises"] == {"network"}
    assert (found["profiles"], found["budgets"]) == ({"profile"}, {"budget", "network"})
    assert found["service-plans"] == {"service plan"}
    stored = Path(__file__).parents[1] / "compat" / "v1"
    names = "finding-outside.json", "events.jsonl", "capture.pcapng", "inventory.json"
    assert [kinds.kind_of_file(stored / name) for name in names] == ["finding", None, None, None]


def test_the_keys_of_budgets_and_findings_are_those_of_their_models():
    assert {"version", *kinds.BUDGET_KEYS} == set(BudgetFile.model_fields)
    assert {"version", *kinds.FINDING_KEYS} == set(_File.model_fields)
