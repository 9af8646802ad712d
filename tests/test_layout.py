import ast
import re
import tomllib
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

from ponemu.protocol.sim.event_fields import EVENT_FIELDS

ROOT = Path(__file__).parents[1]
RANKS = {"configs": 0, "protocol": 0, "odn": 1, "olt": 1, "onu": 1, "lab": 2, "api": 3, "tools": 4}
SOURCES = [path for top in RANKS for path in sorted((ROOT / top).rglob("*.py"))]


@cache
def nodes(path):
    return list(ast.walk(ast.parse(path.read_text())))


def imports(path):
    package = ".".join(("ponemu", *path.relative_to(ROOT).parts[:-1]))
    for node in nodes(path):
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


def module_name(path):
    return ".".join(("ponemu", *path.relative_to(ROOT).with_suffix("").parts)).removesuffix(".__init__")


@cache
def import_graph():
    """Each module and the modules of ours that it imports anywhere, also in a function or for type checking."""
    paths = {module_name(path): path for path in SOURCES}
    graph = {}
    for name, path in paths.items():
        package = name if path.name == "__init__.py" else name.rpartition(".")[0]
        graph[name] = set()
        for node in nodes(path):
            if isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), package)
                submodules = (f"{module}.{alias.name}" for alias in node.names)
                graph[name] |= {one if one in paths else module for one in submodules} & paths.keys()
    return graph


def reachable(start):
    found = set()
    pending = [start]
    while pending:
        new = import_graph()[pending.pop()] - found
        found |= new
        pending += new
    return found


def test_no_import_circle_has_more_than_three_files():
    reach = {name: reachable(name) for name in import_graph()}
    circles = {frozenset(other for other in others if name in reach[other]) for name, others in reach.items()}
    assert [sorted(circle) for circle in circles if len(circle) > 3] == []


def test_the_olt_is_reached_only_through_its_management():
    for name, imported in import_graph().items():
        if name.startswith(("ponemu.olt", "ponemu.api.http.ui")):
            continue
        allowed = {"ponemu.olt.management", "ponemu.olt.settings"}
        if name == "ponemu.lab.engine":  # it steps the OLT
            allowed.add("ponemu.olt.olt")
        if name.startswith("ponemu.lab.transport"):
            allowed.add("ponemu.olt.udp")
        assert {other for other in imported if other.startswith("ponemu.olt")} <= allowed, name


def test_nobody_reaches_behind_the_management_objects():
    behind = {"_olt", "_port", "_context", "_manager", "_switch", "chassis"}
    for path in SOURCES:
        if module_name(path).startswith(("ponemu.olt", "ponemu.api.http.ui")):
            continue
        for node in nodes(path):
            if isinstance(node, ast.Attribute) and node.attr in behind:
                assert getattr(node.value, "id", None) == "self", f"{path}:{node.lineno}"


def test_any_is_under_five_in_a_thousand_lines():
    text = "".join(path.read_text() for path in SOURCES)
    assert 1000 * len(re.findall(r"\bAny\b", text)) / text.count("\n") < 5


def test_every_event_that_is_emitted_is_in_the_vocabulary():
    for path in SOURCES:
        for call in nodes(path):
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
