"""Many batches: their sizes, and what they found and covered together."""

from collections import Counter
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from ...protocol.standards import Standard
from .coverage import Pair, missing, reachable
from .findings import Finding, shrink
from .internal.batch import BATCH_CASES, BatchResult
from .steps import describe
from .target import Subject


def batch_sizes(subject: Subject, cases: int) -> Iterator[int]:
    """By batch number. A short campaign has smaller batches, so that it still comes to every port."""
    size = max(1, min(BATCH_CASES, -(-cases // len(subject.ports))))
    return (min(size, cases - made) for made in range(0, cases, size))


class Tally:
    def __init__(self, subject: Subject) -> None:
        self.cases = 0
        self.pairs: set[Pair] = set()
        self.findings: dict[str, Finding] = {}
        """By name, shrunk."""
        self.times_seen: Counter[str] = Counter()
        plan = subject.plan
        self.standards: list[Standard] = list(dict.fromkeys(plan.ports[port].olt.standard for port in subject.ports))

    def add(self, result: BatchResult) -> list[Finding]:
        """Returns the findings that are new."""
        self.cases += result.cases
        self.pairs |= result.pairs
        known = len(self.findings)
        for finding in result.findings:
            self.times_seen[finding.name] += 1
            if finding.name not in self.findings:
                self.findings[finding.name] = shrink(finding)
        return list(self.findings.values())[known:]

    def coverage(self, *standards: Standard) -> dict[str, Any]:
        """Of these standards, or of all."""
        total = sum(len(reachable(standard)) for standard in standards or self.standards)
        reached = total - len(missing(standards or self.standards, self.pairs))
        return {"reached": reached, "reachable": total, "percent": 1000 * reached // total / 10}

    def as_dict(self) -> dict[str, Any]:
        coverage = self.coverage() | {
            "standards": {standard.value: self.coverage(standard) for standard in self.standards},
            "missing": [pair._asdict() for pair in missing(self.standards, self.pairs)],
        }
        details = [
            {
                "name": name,
                "oracle": finding.breach.oracle,
                "standard": finding.standard,
                "text": finding.breach.text,
                "steps": len(finding.steps),
                "times_seen": self.times_seen[name],
            }
            for name, finding in self.findings.items()
        ]
        return {"cases": self.cases, "findings": len(self.findings), "coverage": coverage, "details": details}

    def junit(self) -> bytes:
        """A failed test for each finding, and a passed one for each standard without any."""
        suite = ElementTree.Element("testsuite", name="ponemu fuzz", errors="0", failures=str(len(self.findings)))
        properties = ElementTree.SubElement(suite, "properties")
        for name, value in {"cases": self.cases, "coverage_percent": self.coverage()["percent"]}.items():
            ElementTree.SubElement(properties, "property", name=name, value=str(value))
        for standard in self.standards:
            found = [finding for finding in self.findings.values() if finding.standard == standard]
            if not found:
                ElementTree.SubElement(suite, "testcase", classname=standard.value, name="no finding")
            for finding in found:
                case = ElementTree.SubElement(suite, "testcase", classname=standard.value, name=finding.name)
                oracle, _, text, trace = finding.breach
                failure = ElementTree.SubElement(case, "failure", type=oracle, message=printable(text))
                failure.text = "\n".join(map(printable, [*map(describe, finding.steps), *trace.splitlines()]))
        suite.set("tests", str(len(suite.findall("testcase"))))
        root = ElementTree.Element("testsuites")
        root.append(suite)
        ElementTree.indent(root)
        return ElementTree.tostring(root, "utf-8", xml_declaration=True) + b"\n"


def printable(text: str) -> str:
    """Texts may hold bytes from the wire, which neither XML nor a terminal should get."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
