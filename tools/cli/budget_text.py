"""A budget as tables for people. It is made from the JSON form, so that the two cannot differ."""

from collections.abc import Iterator, Sequence

from ...protocol.json_types import JsonObject
from ..columns import MAX_ROWS, cell, layout

# A column is its heading (as `layout` wants it), its key (`up.rx_dbm` goes one level down) and its format.
_Column = tuple[str, str, str]

_ERROR_RATIO = ".2g"
_MIN_ERROR_RATIO = 1e-15
_ONUS = (
    ("<Serial", "serial", ""),
    (">Channel?", "channel", ""),
    (">km", "distance_km", ".2f"),
    (">Loss down", "down.loss_db", ".1f"),
    (">ONU rx", "down.rx_dbm", ".1f"),
    (">Margin", "down.margin_db", ".1f"),
    (">Mode?", "power_mode", ""),
    (">Loss up", "up.loss_db", ".1f"),
    (">OLT rx", "up.rx_dbm", ".1f"),
    ("> Margin", "up.margin_db", ".1f"),
    ("<Verdict", "verdict", ""),
)
_SIDES = (
    ("<Direction", "direction", ""),
    (">nm", "wavelength_nm", ".1f"),
    (">Launch", "launch_dbm", ".1f"),
    (">Rx dBm", "rx_dbm", ".1f"),
    (">Penalty", "penalty_db", ".1f"),
    (">Margin", "margin_db", ".1f"),
    (">Worst case", "worst_case_margin_db", ".1f"),
    (">To overload", "headroom_db", ".1f"),
    (">OSNR?", "osnr_db", ".1f"),
    (">ps/nm", "dispersion_ps_nm", ".0f"),
    (">BER", "ber", _ERROR_RATIO),
    (">With FEC", "ber_after_fec", _ERROR_RATIO),
)
_ELEMENT = (("<Element", "label", ""), ("<Name?", "name", ""), (">km", "km", ".2f"), (">Loss dB", "loss_db", ".2f"))
_LINE_LEVELS = (
    *_ELEMENT,
    (">dBm", "output_dbm", ".2f"),
    (">OSNR dB?", "osnr_db", ".2f"),
    (">ps/nm", "dispersion_ps_nm", ".0f"),
)
_BURSTS = (
    ("<Burst overhead", "name", ""),
    (">Gbit/s", "upstream_gbps", ".2f"),
    (">Guard", "guard_bits", ""),
    (">Preamble", "preamble_bits", ""),
    (">Delimiter", "delimiter_bits", ""),
    (">Bits", "total_bits", ""),
    (">ns", "total_ns", ".1f"),
    (">Bursts", "bursts_per_frame", ""),
    (">% of frame", "frame_percent", ".2f"),
    (">At BER", "ber", ".0e"),
    (">Missed", "miss_probability", ".1e"),
)
_JITTER = (
    ("<Jitter, UI", "name", ""),
    (">BER", "ber", ".0e"),
    (">Deterministic", "deterministic_ui", ".2f"),
    (">Random, rms", "random_rms_ui", ".4f"),
    (">Random", "random_ui", ".2f"),
    (">Total", "total_ui", ".2f"),
)
_CROSSTALK = (
    ("<Limit", "kind", ""),
    (">Penalty dB", "penalty_db", ".1f"),
    (">Interferers", "interferers", ""),
    (">Crosstalk dB", "crosstalk_db", ".1f"),
    (">dBm in 15 GHz", "density_dbm", ".1f"),
    (">Tx OSNR dB", "transmitter_osnr_db", ".1f"),
)
_UPTIME = (
    ("<Part", "name", ""),
    (">Availability", "availability", ".8f"),
    (">Minutes down a year", "downtime_min_per_year", ".2f"),
)
_MAX_PROBLEMS = 20


def budget_text(report: JsonObject, serial: str | None = None, every_row: bool = False) -> str:
    """Show a budget as tables, with the levels of the ONU `serial`."""
    blocks = _network(report, serial, every_row) if "ports" in report else _budget_file(report)
    if report.get("trace"):
        blocks = (*blocks, _trace(report["trace"]))
    ending = [f"Verdict: {report['verdict']}"] if report["verdict"] else []
    return "\n\n".join(filter(None, (*blocks, *ending)))


def _network(report: JsonObject, serial: str | None, every_row: bool) -> Iterator[str]:
    every_row = every_row or sum(len(port["onus"]) for port in report["ports"]) <= MAX_ROWS
    for port in report["ports"]:
        onus = port["onus"]
        limits = f"{port['loss_min_db']:g} to {port['loss_max_db']:g} dB"
        heading = f"Port {port['port']}: {port['standard']}, class {port['class']} ({limits}): {port['verdict']}"
        problems = port["problems"] + [f"{onu['serial']}: {text}" for onu in onus for text in onu["problems"]]
        if port["loss_assumed"]:
            heading += "\nThe loss is assumed, from the middle of the class: the file gives no split, odn or loss_db."
        if not every_row and len(onus) > 2:
            by_loss = sorted(
                onus, key=lambda onu: float("inf") if onu["up"]["loss_db"] is None else onu["up"]["loss_db"]
            )
            heading += f"\nThe least and the most loss of {len(onus)} ONUs; --all shows every one."
            onus = [by_loss[0], by_loss[-1]]
        if not every_row and len(problems) > _MAX_PROBLEMS:
            problems[_MAX_PROBLEMS:] = [f"and {len(problems) - _MAX_PROBLEMS} more"]
        yield "\n".join([heading, _table(onus, _ONUS), *_bullets(problems)])
    for port in report["ports"]:
        for onu in (onu for onu in port["onus"] if onu["serial"] == serial):
            yield from _path(onu)
            yield from _calculations(port)


def _path(onu: JsonObject) -> Iterator[str]:
    """Show both directions side by side. Each level is taken where that light leaves the element."""
    down = onu["down"]
    up = onu["up"]
    rows = [{"down": {"label": "OLT", "name": None, "km": 0, "loss_db": None, "output_dbm": down["launch_dbm"]}}]
    rows[0]["up"] = {"loss_db": None, "output_dbm": up["rx_dbm"]}
    rows += [{"down": one, "up": other} for one, other in zip(down["levels"], reversed(up["levels"]), strict=True)]
    rows.append({"down": rows[-1]["down"] | {"label": "ONU", "name": None, "loss_db": None}})
    rows[-1]["up"] = {"loss_db": None, "output_dbm": up["launch_dbm"]}
    columns = [(heading, f"down.{key}", style) for heading, key, style in _ELEMENT[:-1]]
    for side in "down", "up":
        columns += [(f">Loss {side}", f"{side}.loss_db", ".2f"), (f">dBm {side}", f"{side}.output_dbm", ".2f")]
    yield f"Path to {onu['serial']}\n" + _table(rows, columns)
    yield _table([down | {"direction": "down"}, up | {"direction": "up"}], _SIDES)


def _budget_file(report: JsonObject) -> Iterator[str]:
    yield cell(report["title"])
    if report["line"]:
        yield from _line(report["line"])
    if span := report["span"]:
        yield (
            f"Longest span: {span['longest_km']:.1f} km, "
            f"from {span['budget_db']:.1f} dB for cable of {span['cable_db_per_km']:.3f} dB/km with its splices"
        )
    if uptime := report["availability"]:
        totals = [uptime["unprotected"] | {"name": "All in series"}, uptime["protected"] | {"name": "With 1+1"}]
        yield _table(uptime["parts"] + totals, _UPTIME)
    yield from _calculations(report)


def _line(line: JsonObject) -> Iterator[str]:
    start = {"label": "transmitter", "km": 0, "output_dbm": line["launch_dbm"], "dispersion_ps_nm": 0}
    yield _table([dict.fromkeys(line["levels"][0]) | start, *line["levels"]], _LINE_LEVELS)
    low, high = line["dispersion_window_ps_nm"]
    compensation = line["compensation"]
    facts = []
    if line["rx_dbm"] is not None:
        facts.append(f"Power: {line['rx_dbm']:.2f} dBm, a margin of {line['margin_db']:.2f} dB")
    if line["osnr_db"] is not None:
        facts.append(f"OSNR: {line['osnr_db']:.2f} dB, where {line['required_osnr_db']:g} dB is needed")
    facts.append(f"Dispersion: {line['dispersion_ps_nm']:.0f} ps/nm, where {low:g} to {high:g} is allowed")
    if compensation["compensating_fibre_km"]:
        facts.append(
            f"The fibre alone has {compensation['fibre_dispersion_ps_nm']:.0f} ps/nm, "
            f"which {compensation['compensating_fibre_km']:.1f} km of compensating fibre would cancel"
        )
    if sizes := compensation["add_compensators_ps_nm"]:
        facts.append(f"Add compensators of {', '.join(f'{size:g}' for size in sizes)} ps/nm, and allow for their loss")
    facts += [f"Regenerate after {site['name']}, at {site['km']:g} km" for site in line["regenerate_after"]]
    yield "\n".join([*map(cell, facts), *_bullets(line["problems"])])


def _calculations(holder: JsonObject) -> Iterator[str]:
    yield _table(holder["bursts"], _BURSTS)
    yield _table(holder["jitter"], _JITTER)
    for one in holder["crosstalk"]:
        yield (
            f"Crosstalk {one['direction']}, {one['channels']} channels: Q' = {one['q']:.2f}, "
            f"effective extinction ratio {one['effective_extinction_db']:.2f} dB\n" + _table(one["limits"], _CROSSTALK)
        )


def _trace(trace: JsonObject) -> str:
    columns = (*_ELEMENT, (">Reflectance dB", "reflectance_db", ".0f"), (">Level dB", "level_db", ".2f"))
    seen = [event for event in trace["events"] if event["visible"]]
    return f"OTDR at {trace['wavelength_nm']:.0f} nm\n" + _table(seen, columns)


def _bullets(problems: Sequence[str]) -> list[str]:
    return [f"  ! {cell(problem)}" for problem in problems]


def _table(rows: Sequence[JsonObject], columns: Sequence[_Column]) -> str:
    return layout({heading: [_shown(_get(row, key), style) for row in rows] for heading, key, style in columns})


def _shown(value: object, style: str) -> str:
    is_negligible = style == _ERROR_RATIO and isinstance(value, int | float) and value < _MIN_ERROR_RATIO
    return f"<{_MIN_ERROR_RATIO:g}" if is_negligible else cell(value, style)


def _get(row: JsonObject, key: str) -> object:
    outer, dot, inner = key.partition(".")
    return row[outer][inner] if dot else row[key]
