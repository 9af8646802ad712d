import json
import subprocess
import sys
from pathlib import Path

from ponemu.lab import Lab

ROOT = Path(__file__).parents[3]

SAMPLE = """\
from typing import Any, assert_type

from ponemu.lab import AsyncLab, AsyncPonFixture, Lab, OmciValues, OnuRow, PonFixture, ServiceStatus

A = "PONE00000001"


def right(lab: Lab, name: str) -> None:
    assert_type(lab.do("provision", onu=A, vlan=100), ServiceStatus)
    assert_type(lab.do("flap", onu=A, down="5ms"), None)
    assert_type(lab.do({"do": name}, onu=A), Any)
    assert_type(lab.run()["onus"][0], OnuRow)
    assert_type(lab.events("state")[0]["t"], float)
    print(lab.events("state")[0]["from"], lab.ports()[0]["class"])
    lab.do("quirks", onu=A, slow="300ms", missing_answers={"every": 3}, unknown_classes=False)
    lab.do("omci_set", onu=A, class_id=256, values={"administrative_state": 1})
    lab.do("inject", hex=bytes(64))
    lab.expect("2s", onu=A, state="O5", distance_km={"min": 1}, alarms=[])
    lab.expect(event="alarm", fields={"name": "LOS"}, count=0, within="1s")


async def right_when_awaited(lab: AsyncLab, pon: PonFixture, async_pon: AsyncPonFixture) -> None:
    assert_type(await lab.do("omci_get", onu=A, class_id=256), OmciValues)
    await lab.expect(mib_synced=True)
    print(pon("demo", http=True).addresses["url"])
    await (await async_pon()).do("cut", port=0)


async def wrong(lab: Lab, async_lab: AsyncLab, pon: PonFixture) -> None:
    lab.do("provison", onu=A, vlan=100)  # wrong
    lab.do("provision", onu=A, vlan=100, priorty=1)  # wrong
    lab.do("provision", vlan=100)  # wrong
    lab.do("flap", onu=A, down=5)  # wrong
    lab.do("provision", onu=A, vlan=100)["status"]  # wrong
    lab.expect(stat="O5")  # wrong
    lab.expect(event="alarms")  # wrong
    lab.onu(A)["stat"]  # wrong
    lab.events()[0]["form"]  # wrong
    pon().do("cutt")  # wrong
    pon(htp=True)  # wrong
    await async_lab.do("provison", onu=A, vlan=100)  # wrong
    await async_lab.expect(in_service="yes")  # wrong
"""


def test_pyright_finds_each_mistake_and_nothing_else(tmp_path):
    (tmp_path / "packages").mkdir()
    (tmp_path / "packages" / "ponemu").symlink_to(ROOT)  # pyright cannot follow an editable install
    (tmp_path / "sample.py").write_text(SAMPLE)
    (tmp_path / "pyrightconfig.json").write_text(json.dumps({"include": ["sample.py"], "extraPaths": ["packages"]}))
    command = [sys.executable, "-m", "pyright", "--outputjson", "--pythonpath", sys.executable]
    report = json.loads(subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout)
    lines = SAMPLE.splitlines()
    errors = [found for found in report["generalDiagnostics"] if found["severity"] == "error"]
    assert {lines[error["range"]["start"]["line"]] for error in errors} == {line for line in lines if "# wrong" in line}


def test_what_a_type_checker_refuses_may_still_be_run():
    lab = Lab()
    name = "POWER-OFF"
    lab.do(name, **{"ONU": lab.onus()[0]["serial"]})
    lab.expect(event="action", **{"with": {"action": {"do": "power_off"}}})


def test_the_signatures_are_not_imported_by_a_run():
    code = "import sys; from ponemu.lab import Lab; Lab().run('1ms'); print('ponemu.lab.signatures' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-P", "-c", code], text=True) == "False\n"
