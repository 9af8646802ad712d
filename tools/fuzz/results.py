"""What the batches of a campaign have found and covered together, and its reports."""

from collections import Counter
from collections.abc import Iterable
from typing import TypedDict
from xml.etree import ElementTree

from ...protocol.json_types import JsonObject
from ...protocol.standards import Standard
from .campaign import BatchResult, Campaign
from .coverage import Pair
from .findings import Finding
from .steps import describe
from .violations import printable


class Coverage(TypedDict):
    """How many pairs of state and message have been reached. The percentage is rounded down."""

    reached: int
    reachable: int
    percent: float


class Results:
    """The results of a campaign so far. Findings with one cause are merged."""

    def __init__(self, campaign: Campaign) -> None:
        self.campaign = campaign
        self.cases = 0
        self.pairs: set[Pair] = set()
        self.findings: dict[str, Finding] = {}
        """By name, shrunk."""
        self.times_seen: Counter[str] = Counter()

    def add(self, batch: BatchResult) -> list[Finding]:
        """Count a batch. Return its findings that are new, shrunk."""
        self.cases += batch.cases
        self.pairs |= batch.pairs
        new = []
        for finding in batch.findings:
            self.times_seen[finding.name] += 1
            if finding.name not in self.findings:
                self.findings[finding.name] = self.campaign.shrink(finding)
                new.append(self.findings[finding.name])
        return new

    def _goals(self, standards: Iterable[Standard]) -> list[Pair]:
        return [pair for standard in standards for pair in self.campaign.goals(standard)]

    def coverage(self, *standards: Standard) -> Coverage:
        """Return the coverage of these standards, or of all."""
        goals = self._goals(standards or self.campaign.standards)
        reached = len(self.pairs.intersection(goals))
        return {"reached": reached, "reachable": len(goals), "percent": 1000 * reached // len(goals) / 10}

    def as_dict(self) -> JsonObject:
        standards = self.campaign.standards
        coverage = {
            **self.coverage(),
            "standards": {standard.value: self.coverage(standard) for standard in standards},
            "missing": [pair._asdict() for pair in self._goals(standards) if pair not in self.pairs],
        }
        details = [
            {
                "name": name,
                "oracle": finding.violation.oracle,
                "standard": finding.standard,
                "text": finding.violation.text,
                "steps": len(finding.steps),
                "times_seen": self.times_seen[name],
            }
            for name, finding in self.findings.items()
        ]
        head = {"interface": self.campaign.interface} if self.campaign.interface else {}
        if self.campaign.kind != "messages":
            head = {"kind": self.campaign.kind}
        return {**head, "cases": self.cases, "findings": len(self.findings), "coverage": coverage, "details": details}

    def junit(self) -> bytes:
        """Return a JUnit report: a failed test for each finding, and a passed one for each standard without any."""
        suite = ElementTree.Element("testsuite", name="ponemu fuzz", errors="0", failures=str(len(self.findings)))
        properties = ElementTree.SubElement(suite, "properties")
        for name, value in {"cases": self.cases, "coverage_percent": self.coverage()["percent"]}.items():
            ElementTree.SubElement(properties, "property", name=name, value=str(value))
        for standard in self.campaign.standards:
            found = [finding for finding in self.findings.values() if finding.standard == standard]
            if not found:
                ElementTree.SubElement(suite, "testcase", classname=standard.value, name="no finding")
            for finding in found:
                violation = finding.violation
                case = ElementTree.SubElement(suite, "testcase", classname=standard.value, name=finding.name)
                failure = ElementTree.SubElement(
                    case, "failure", type=violation.oracle, message=printable(violation.text)
                )
                lines = [*map(describe, finding.steps), *violation.trace.splitlines()]
                failure.text = "\n".join(map(printable, lines))
        suite.set("tests", str(len(suite.findall("testcase"))))
        root = ElementTree.Element("testsuites")
        root.append(suite)
        ElementTree.indent(root)
        return ElementTree.tostring(root, "utf-8", xml_declaration=True) + b"\n"
