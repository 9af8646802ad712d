"""pyproject.toml declares what the source imports, no more, and each with a floor."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
REQUIRED = PROJECT["dependencies"]
OPTIONAL = [line for lines in PROJECT["optional-dependencies"].values() for line in lines if "ponemu[" not in line]


def names(requirements):
    return {re.match(r"[\w.-]+", line)[0].lower().replace("_", "-") for line in requirements}


def imported_distributions():
    """For each installed third-party module that the source imports, the distributions that may provide it."""
    modules = set()
    for folder in "protocol", "odn", "olt", "onu", "lab", "api", "tools":
        for path in (ROOT / folder).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text())):
                if isinstance(node, ast.Import):
                    modules |= {alias.name.partition(".")[0] for alias in node.names}
                elif isinstance(node, ast.ImportFrom) and not node.level:
                    modules.add(node.module.partition(".")[0])
    installed = packages_distributions()
    return [names(installed[module]) for module in (modules - sys.stdlib_module_names) & installed.keys()]


def test_what_is_imported_is_declared_and_what_is_required_is_imported():
    imported = imported_distributions()
    assert [providers for providers in imported if not providers & names(REQUIRED + OPTIONAL)] == []
    assert names(line for line in REQUIRED if ";" not in line) - set().union(*imported) == set()


def test_every_requirement_has_a_floor():
    assert [line for line in REQUIRED + OPTIONAL if not re.match(r"[\w.-]+(\[.*\])?[>~=]=\d", line)] == []
