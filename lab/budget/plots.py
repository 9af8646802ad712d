"""Draw level diagrams and OTDR traces as SVG."""

import math
from collections.abc import Sequence
from itertools import groupby, pairwise

from ...protocol.json_types import JsonObject
from .report import Budget
from .svg import (
    BLUE,
    CHART_LEFT,
    CHART_RIGHT,
    GREEN,
    GRID,
    INK,
    MUTED,
    ORANGE,
    PAPER,
    RED,
    VIOLET,
    Chart,
    Sheet,
    round_ticks,
    signed,
)

_VERDICT_COLOURS = {"ok": GREEN, "outside limits": ORANGE, "fails": RED}
_MIN_WIDTH = 980
_FAULTS = ("cut", "bend")
_JOINTS = ("connector", "splice")
_SLOT_WIDTHS = {"fibre": 92, "connector": 24, "splice": 24}
_BOX_LETTERS = {
    "roadm": "R",
    "compensator": "D",
    "attenuator": "dB",
    "coexistence": "CE",
    "regenerator": "3R",
    "awg output": "λ",
}
_SHORT_LABELS = {
    "multiplexer": "mux",
    "compensator": "comp.",
    "attenuator": "atten.",
    "regenerator": "regen.",
    "amplifier": "amplifier",
    "coexistence": "coexist.",
    "awg output": "output",
}


def budget_diagram(budget: Budget) -> str:
    """Return the level diagram of the path that a budget has in detail."""
    if budget.port and budget.onu:
        return pon_diagram(budget.port, budget.onu)
    return line_diagram(budget.report["title"], budget.report["line"])


def pon_diagram(port: JsonObject, onu: JsonObject) -> str:
    down = onu["down"]
    up = onu["up"]
    subtitle = f"port {port['port']} · {port['standard']} class {onu['class']} · {onu['distance_km']:.2f} km"
    sheet, edges = _start(f"Level diagram of {onu['serial']}", subtitle, onu, down["levels"], ("OLT", "ONU"))
    for side, heading, colour in (down, "Downstream →", BLUE), (up, "← Upstream", ORANGE):
        margin = f"margin {signed(side['margin_db'])} dB" if math.isfinite(side["margin_db"]) else "no light"
        heading = f"{heading}  ·  {side['wavelength_nm']:.0f} nm  ·  {margin}"
        _power_chart(sheet, heading, side, edges if side is down else edges[::-1], colour)
    sheet.notes(onu["problems"], _VERDICT_COLOURS[onu["verdict"]])
    return sheet.finish()


def line_diagram(title: str, line: JsonObject) -> str:
    levels = line["levels"]
    channels = "1 channel" if line["channels"] == 1 else f"{line['channels']} channels"
    subtitle = f"{line['length_km']:g} km · {channels} · {line['wavelength_nm']:g} nm"
    sheet, edges = _start(title, subtitle, line, levels, ("Tx", "Rx"))
    _power_chart(sheet, "Power of one channel", line, edges, BLUE)
    if line["amplifiers"]:
        osnr_db = [math.inf, *(row["osnr_db"] for row in levels)]
        chart = Chart(sheet, "Optical signal-to-noise ratio", "dB", [*osnr_db, line["required_osnr_db"]], 130)
        chart.band(line["required_osnr_db"], math.inf, GREEN, 0.08)
        chart.limit(line["required_osnr_db"], "needed")
        _curve(chart, edges, osnr_db, VIOLET, ".2f")
    dispersion = [0.0, *(row["dispersion_ps_nm"] for row in levels)]
    low, high = line["dispersion_window_ps_nm"]
    chart = Chart(sheet, "Accumulated dispersion", "ps/nm", [*dispersion, low, high], 150)
    chart.band(low, high, GREEN, 0.08)
    chart.limit(high, "at most")
    chart.limit(low, "at least")
    _curve(chart, edges, dispersion, ORANGE, ".0f")
    sheet.notes(line["problems"], _VERDICT_COLOURS[line["verdict"]])
    sheet.notes((f"regenerate after {site['name']}, at {site['km']:g} km" for site in line["regenerate_after"]), VIOLET)
    return sheet.finish()


def trace_plot(title: str, trace: JsonObject) -> str:
    subtitle = f"{trace['length_km']:.2f} km · {trace['wavelength_nm']:.0f} nm · {trace['pulse_ns']:g} ns pulse"
    sheet = Sheet(_MIN_WIDTH, f"OTDR trace of {title}", subtitle)
    points = trace["points"]
    range_km, _ = points[-1]
    chart = Chart(sheet, "Backscatter, one way", "dB", [db for _, db in points], 340)

    def x(km: float) -> float:
        return chart.left + (chart.right - chart.left) * km / range_km

    for km in round_ticks(0, range_km, 10):
        if km <= range_km:
            sheet.line([(x(km), chart.top), (x(km), chart.bottom)], GRID)
            sheet.text(x(km), chart.bottom + 17, f"{km:g}", 11, MUTED, "middle")
    sheet.text(chart.right + 16, chart.bottom + 17, "km", 11, MUTED)
    chart.limit(trace["noise_floor_db"], "noise floor")
    curve = [(x(km), chart.y(db)) for km, db in points]
    sheet.line([(chart.left, chart.bottom), *curve, (chart.right, chart.bottom)], "none", fill=BLUE, fill_opacity=0.08)
    sheet.line(curve, BLUE, 1.4)
    sheet.y += 20
    seen = (event for event in trace["events"] if event["visible"])
    free_x = -math.inf
    for number, (km, group) in enumerate(groupby(seen, lambda event: event["km"]), 1):
        events = list(group)
        colour = RED if any(event["kind"] in _FAULTS for event in events) else INK
        peak_y = chart.y(max(event["peak_db"] for event in events))
        free_x = max(x(km), free_x + 20)  # markers of close events step aside
        sheet.line([(free_x, chart.top + 22), (x(km), chart.top + 32), (x(km), peak_y)], colour, stroke_dasharray="1 3")
        _marker(sheet, free_x, chart.top + 13, number, colour)
        _marker(sheet, chart.left + 9, sheet.y + 9, number, colour)
        sheet.text(chart.left + 110, sheet.y + 13, f"{km:.3f} km", 12, colour, "end", 700)
        for event in events:
            sheet.text(chart.left + 128, sheet.y + 13, _event_words(event), 12, colour)
            sheet.y += 22
    return sheet.finish()


def _marker(sheet: Sheet, x: float, y: float, number: int, colour: str) -> None:
    sheet.add("circle", cx=x, cy=y, r=9, fill=colour)
    sheet.text(x, y + 3.7, str(number), 10.5, PAPER, "middle", 700)


def _event_words(event: JsonObject) -> str:
    words = [event["label"] + (f" ({event['name']})" if event["name"] else "")]
    if event["loss_db"] is not None and math.isfinite(event["loss_db"]):
        words.append(f"loss {event['loss_db']:.2f} dB")
    if event["reflectance_db"] is not None:
        words.append(f"reflectance {signed(event['reflectance_db'], '.0f')} dB")
    return " · ".join(words)


def _start(
    title: str, subtitle: str, result: JsonObject, levels: Sequence[JsonObject], ends: tuple[str, str]
) -> tuple[Sheet, list[float]]:
    """Begin a sheet with the chain of elements, and return it with the edges of their slots.

    Each element has a slot of its own, since most have no length.
    """
    widths = [_SLOT_WIDTHS.get(row["kind"], 62) for row in levels]
    width = max(_MIN_WIDTH, CHART_LEFT + sum(widths) + CHART_RIGHT)
    sheet = Sheet(width, title, subtitle, (result["verdict"], _VERDICT_COLOURS[result["verdict"]]))
    scale = (width - CHART_LEFT - CHART_RIGHT) / max(1, sum(widths))
    y = sheet.y + 22
    edges = [CHART_LEFT + scale * sum(widths[:index]) for index in range(len(widths) + 1)]
    sheet.line([(CHART_LEFT, y), (width - CHART_RIGHT, y)], MUTED, 1.5)
    for x, words in zip((CHART_LEFT - 48, width - CHART_RIGHT), ends, strict=True):
        sheet.add("rect", x=x, y=y - 15, width=48, height=30, rx=6, fill=INK)
        sheet.text(x + 24, y + 4.5, words, 12, PAPER, "middle", 700)
    for row, (left, right) in zip(levels, pairwise(edges), strict=True):
        x = (left + right) / 2
        kind = row["kind"]
        _symbol(sheet, kind, x, y)
        if kind not in _JOINTS:
            short: str = _SHORT_LABELS.get(kind) or row["label"]
            words = row["name"] or (row["label"] if right - left > 90 else short)
            lines = sheet.caption(x, y + 30, words, right - left, RED if kind in _FAULTS else INK)
            if math.isfinite(row["loss_db"]):
                sheet.caption(x, y + 30 + 13 * lines, f"{signed(-row['loss_db'], '+.1f')} dB", 80, MUTED)
    sheet.y = y + 72
    return sheet, edges


def _symbol(sheet: Sheet, kind: str, x: float, y: float) -> None:
    def shape(outline: str, colour: str = INK, fill: str = PAPER) -> None:
        sheet.add("path", d=f"M{x:.1f} {y:.1f}{outline}", fill=fill, stroke=colour, stroke_width=1.5)

    match kind:
        case "fibre":
            for offset in -5, 0, 5:
                sheet.add("circle", cx=x + offset, cy=y - 9, r=9, fill="none", stroke=MUTED, stroke_width=1.3)
        case "connector":
            shape("m-4 -4h8v8h-8z")
        case "splice":
            sheet.add("circle", cx=x, cy=y, r=3, fill=INK)
        case "amplifier":
            shape("m-11 -13l25 13l-25 13z", fill=INK)
        case "splitter":
            shape("m-12 0l24 -13v26zl24 -4.5m0 9l-24 -4.5")
        case "multiplexer" if x < sheet.width / 2:
            shape("m-8 -14l16 7v14l-16 7z")
        case "multiplexer" | "awg":
            shape("m8 -14l-16 7v14l16 7z")
        case "cut":
            shape("m-8 -8l16 16m0 -16l-16 16", RED, "none")
        case "bend":
            shape("m-12 0c8 0 6 -15 12 -15s4 15 12 15", RED, "none")
        case _:
            shape("m-13 -12h26v24h-26z")
            sheet.text(x, y + 4, _BOX_LETTERS[kind], 11, INK, "middle", 700)


def _power_chart(sheet: Sheet, heading: str, side: JsonObject, edges: Sequence[float], colour: str) -> None:
    powers = [side["launch_dbm"], *(row["output_dbm"] for row in side["levels"])]
    sensitivity = side["sensitivity_dbm"]
    overload = math.inf if side["overload_dbm"] is None else side["overload_dbm"]
    chart = Chart(sheet, heading, "dBm", [*powers, sensitivity, overload], 210)
    chart.band(sensitivity, overload, GREEN, 0.08)
    chart.limit(sensitivity, "sensitivity")
    if math.isfinite(overload):
        chart.limit(overload, "overload")
    _curve(chart, edges, powers, colour, ".1f")


def _curve(chart: Chart, edges: Sequence[float], values: Sequence[float], colour: str, style: str) -> None:
    """Draw a curve, with gaps for infinite values. A value is written out where it changes and there is room."""
    sheet = chart.sheet
    written = []
    for finite, run in groupby(zip(edges, values, strict=True), lambda point: math.isfinite(point[1])):
        if not finite:
            continue
        run = list(run)
        points = [(x, chart.y(value)) for x, value in run]
        sheet.line(points, colour, 2.2)
        levels = [value for _, value in run]
        heights = [y for _, y in points]
        inner = range(1, len(run) - 1)
        turns = [n for n in inner if (levels[n] - levels[n - 1]) * (levels[n + 1] - levels[n]) < 0]
        for index in dict.fromkeys((len(run) - 1, 0, *turns, *inner)):  # in order of their claim to the room
            x, y = points[index]
            words = signed(levels[index], style)
            is_end = index in (0, len(run) - 1)
            if not is_end and levels[index] == levels[index - 1]:
                continue
            sheet.add("circle", cx=x, cy=y, r=3, fill=colour if is_end else PAPER, stroke=colour, stroke_width=1.5)
            neighbours_y = (heights[max(0, index - 1)] + heights[min(len(run) - 1, index + 1)]) / 2
            below = neighbours_y < y - 1 and y + 20 < chart.bottom
            x = min(chart.right - 20, max(chart.left + 20, x))
            y = y + 17 if below else y - 9
            if all(abs(x - other_x) > 40 or abs(y - other_y) > 14 for other_x, other_y in written):
                written.append((x, y))
                sheet.tag(x, y, words, colour)
