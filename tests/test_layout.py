import ast
import re
import tomllib
from importlib.util import resolve_name
from pathlib import Path

from ponemu.protocol.sim.event_fields import EVENT_FIELDS

ROOT = Path(__file__).parents[1]
RANKS = {"configs": 0, "protocol": 0, "odn": 1, "olt": 1, "onu": 1, "lab": 2, "api": 3, "tools": 4}
SOURCES = [path for top in RANKS for path in sorted((ROOT / top).rglob("*.py"))]


def imports(path):
    package = ".".join(("ponemu", *path.relative_to(ROOT).parts[:-1]))
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield resolve_name("." * node.level + (node.module or ""), package)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_imports_go_one_way():
    for path in SOURCES:
        own = path.relative_to(ROOT).parts[0]
        for other in {name.split(".")[1] for name in imports(path) if name.startswith("ponemu.")} - {own}:
            assert RANKS[other] < RANKS[own], f"{path} imports {other}"


def test_the_cores_know_no_socket_and_no_clock():
    for path in SOURCES:
        if RANKS[path.relative_to(ROOT).parts[0]] <= 1 and path.name not in ("service.py", "udp.py"):
            assert not {"asyncio", "socket", "time", "secrets", "threading"} & set(imports(path)), path


def test_every_event_that_is_emitted_is_in_the_vocabulary():
    for path in SOURCES:
        for call in ast.walk(ast.parse(path.read_text())):
            if isinstance(call, ast.Call) and getattr(call.func, "attr", None) == "emit":
                first = call.args[0]
                for name in [first.body, first.orelse] if isinstance(first, ast.IfExp) else [first]:
                    if isinstance(name, ast.Constant):
                        assert {word.arg for word in call.keywords} <= {None, *EVENT_FIELDS[name.value]}, path


def test_every_package_is_listed_for_the_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = {path.parent for path in SOURCES}
    assert sorted(listed) == sorted(".".join(("ponemu", *folder.relative_to(ROOT).parts)) for folder in folders)
    assert all((folder / "__init__.py").exists() for folder in folders)


def test_links_in_the_docs_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]:
        for target in re.findall(r"\]\((?!https?:|#)([^)#\s]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page} links to {target}"
