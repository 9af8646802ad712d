"""How a lab shows itself in a notebook."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, tostring

from .types import OnuRow, PortRow

MAX_ROWS = 20

_PORT_HEADINGS = ("Port", "Standard", "Class", "Enabled", "ONUs", "In service", "Alarms")
_ONU_HEADINGS = (
    "Port",
    "Serial",
    "ONU-ID",
    "State",
    "Measured km",
    "OLT rx dBm",
    "ONU rx dBm",
    "Alarms",
    "Service",
)


def summary(name: str, now_s: float, onus: Sequence[OnuRow]) -> str:
    """Return one line with the network's name, its clock and how many of its ONUs work."""
    seconds = f"{now_s:.6f}".rstrip("0").rstrip(".")
    return f"{name!r} at {seconds} s: {_count_in_service(onus)} of {len(onus)} ONUs in service"


def lab_html(heading: str, ports: Sequence[PortRow], onus: Sequence[OnuRow]) -> str:
    """Return a heading, and tables of the ports and the ONUs. ElementTree writes them, so text never becomes markup."""
    # With these classes, the notebook's MathJax does not take text between dollar signs for a formula.
    root = Element("div", {"class": "tex2jax_ignore mathjax_ignore"})
    SubElement(SubElement(root, "p"), "strong").text = heading
    port_cells = [_port_cells(port, onus) for port in ports[:MAX_ROWS]]
    root.append(_table("ports", len(ports), _PORT_HEADINGS, port_cells))
    root.append(_table("ONUs", len(onus), _ONU_HEADINGS, [_onu_cells(onu) for onu in _worth_showing(onus)]))
    return tostring(root, encoding="unicode", method="html")


def _worth_showing(onus: Sequence[OnuRow]) -> Sequence[OnuRow]:
    """Return all the ONUs if they fit. Otherwise those in trouble come first, so that none hides among the rest."""
    if len(onus) <= MAX_ROWS:
        return onus
    return sorted(onus, key=lambda onu: (onu["in_service"], not onu["alarms"]))[:MAX_ROWS]


def _count_in_service(onus: Sequence[OnuRow]) -> int:
    return sum(onu["in_service"] for onu in onus)


def _port_cells(port: PortRow, all_onus: Sequence[OnuRow]) -> Sequence[str]:
    onus = [onu for onu in all_onus if onu["port"] == port["port"]]
    return (
        str(port["port"]),
        port["standard"],
        port["class"],
        "yes" if port["enabled"] else "no",
        str(len(onus)),
        str(_count_in_service(onus)),
        ", ".join(port["alarms"]),
    )


def _onu_cells(onu: OnuRow) -> Sequence[str]:
    return (
        str(onu["port"]),
        onu["serial"],
        _figure(onu["onu_id"], "d"),
        onu["state"],
        _figure(onu["distance_km"], ".2f"),
        _figure(onu["olt_rx_dbm"], ".1f"),
        _figure(onu["onu_rx_dbm"], ".1f"),
        ", ".join(onu["alarms"]),
        "in service" if onu["in_service"] else onu["why"] or "not in service",
    )


def _figure(value: float | None, style: str) -> str:
    return "-" if value is None else format(value, style)


def _table(what: str, total: int, headings: Sequence[str], rows: Sequence[Sequence[str]]) -> Element:
    table = Element("table")
    heading_row = SubElement(SubElement(table, "thead"), "tr")
    for heading in headings:
        SubElement(heading_row, "th", scope="col").text = heading
    body = SubElement(table, "tbody")
    for cells in rows:
        row = SubElement(body, "tr")
        for cell in cells:
            SubElement(row, "td").text = cell
    if total > len(rows):
        last_row = SubElement(SubElement(table, "tfoot"), "tr")
        SubElement(last_row, "td", colspan=str(len(headings))).text = f"{len(rows)} of {total} {what} are shown"
    return table
