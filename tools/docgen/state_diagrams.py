"""Render the ONU's state tables as Mermaid diagrams."""

from ...onu.states import TABLES, State, Table


def mermaid(table: Table) -> str:
    arrows: dict[tuple[State, State], list[str]] = {}
    for (state, stimulus), transition in table.items():
        if state is not transition.to and State.OFF not in (state, transition.to):
            arrows.setdefault((state, transition.to), []).append(stimulus.value)
    states = dict.fromkeys(state for arrow in arrows for state in arrow)
    lines = [f'state "{state.value}" as {state.name}' for state in states if state.name != state.value]
    lines += [f"{source.name} --> {to.name}: {', '.join(stimuli)}" for (source, to), stimuli in arrows.items()]
    return "stateDiagram-v2\n" + "".join(f"  {line}\n" for line in lines)


def markdown() -> str:
    return "\n".join(f"### {standard}\n\n```mermaid\n{mermaid(table)}```\n" for standard, table in TABLES.items())
