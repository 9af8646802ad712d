"""Put the server's answers into words and tables, one function for each kind of answer."""

from ...api.event_text import event_text, value_text
from ...api.http import reference
from ...protocol.json_types import JsonObject
from ..columns import cell, layout


def outline(value: object, indent: str = "") -> str:
    """Show JSON of any shape, with a line for each key or item."""
    deeper = indent + "  "
    if isinstance(value, list) and _is_nested(value):
        return "\n".join(f"{indent}- {outline(item, deeper).lstrip()}" for item in value)
    if isinstance(value, dict) and _is_nested(value):
        lines = []
        for key, item in value.items():
            separator = "\n" if _is_nested(item) else " "
            lines.append(f"{indent}{cell(key)}:{separator}{outline(item, deeper)}")
        return "\n".join(lines)
    return cell(value) if isinstance(value, str) else value_text(value)


def _is_nested(value: object) -> bool:
    if isinstance(value, list):
        return any(isinstance(item, dict | list) or (isinstance(item, str) and " " in item) for item in value)
    return bool(value) and isinstance(value, dict)


def clock(state: JsonObject) -> str:
    parts = [f"{state['t']:.6f} s"]
    if state["paused"]:
        parts.append("paused")
    elif state["speed"] == 1:
        parts.append("running")
    else:
        parts.append(f"running at speed {state['speed']:g}")
    if state["lag_s"] >= 0.05:
        parts.append(f"{state['lag_s']:.2f} s behind")
    return ", ".join(parts)


def stepped(state: JsonObject) -> str:
    return "\n".join([*map(event_text, state["events"]), clock(state)])


def health(state: JsonObject) -> str:
    serving = f"{state['in_service']:,} of {state['onus']:,} ONUs in service"
    notes = {key: state[key] for key in ("listeners", "warnings", "failures") if state[key]}
    return f"{cell(state['network'])}: {serving}; {clock(state)}\n{outline(notes)}"


def ports(rows: list[JsonObject]) -> str:
    return layout(
        {
            ">Port": [cell(row["port"]) for row in rows],
            "<Standard": [cell(row["standard"]) for row in rows],
            "<Class": [cell(row["class"]) for row in rows],
            "<Lasers": ["on" if row["enabled"] else "off" for row in rows],
            "<Channels?": [
                cell(", ".join(f"{one['channel']} {one['state']}" for one in row.get("channels", ())) or None)
                for row in rows
            ],
            "<Alarms?": [cell(", ".join(row["alarms"]) or None) for row in rows],
            "<Waiting?": [cell(", ".join(row.get("waiting_serials", ())) or None) for row in rows],
        }
    )


def alarms(rows: list[JsonObject]) -> str:
    headings = {">Port": "port", "<ONU": "onu", "<Alarm": "name"}
    return layout({heading: [cell(row[key]) for row in rows] for heading, key in headings.items()}) or "No alarms."


def mib(answer: JsonObject) -> str:
    lines = []
    for entity in answer["entities"]:
        broken = {pointer["key"] for pointer in entity["pointers"] if pointer["dangling"]}
        lines.append(f"{cell(entity['name'])} ({entity['class_id']}) {entity['instance']:#06x}")
        lines += [f"  alarm: {cell(name)}" for name in entity["alarms"]]
        for key, value in entity["attributes"].items():
            remark = "  <- points at nothing" if key in broken else ""
            lines.append(f"  {cell(key)}: {value_text(value)}{remark}")
    whose = "The OLT's copy" if answer["side"] == "olt" else "The ONU's own MIB"
    return "\n".join(
        [*lines, f"{whose}: {len(answer['entities'])} entities, data sync {cell(answer['mib_data_sync'])}"]
    )


def actions(summaries: dict[str, str]) -> str:
    return layout({"<Action": [*map(cell, summaries)], "<Does": [*map(cell, summaries.values())]})


def action(schema: reference.Schema, schemas: reference.Schema) -> str:
    columns = zip(*reference.keys(schema, schemas), strict=True)
    headings = "<Key", "<Takes", "<Default", "<Meaning"
    table = layout({heading: [*map(cell, cells)] for heading, cells in zip(headings, columns, strict=False)})
    return f"{cell(reference.summary(schema))}\n\n{table}".rstrip().replace("`", "")
