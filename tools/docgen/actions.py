"""Render the reference of actions from their models."""

from ...api.http import reference
from ...api.http.schemas import action_schemas
from ...lab.actions.base import action_types
from .pages import with_generated

_HEADINGS = {
    "fibre": "Fibre",
    "hardware": "Equipment",
    "activation": "Activation and PLOAM",
    "tampering": "Tampering with messages",
    "wavelengths": "Wavelengths",
    "resilience": "Type B protection and power saving",
    "ptp": "PtP WDM",
    "services": "Services",
    "omci": "OMCI from the OLT",
    "onu_omci": "The ONU's OMCI agent",
    "traffic": "Traffic",
    "subscribers": "Subscribers",
}
"""By module of `lab.actions`; any other comes last, under its own name."""


def markdown() -> str:
    schemas = action_schemas()
    groups = {module: [] for module in _HEADINGS}
    for name, model in action_types().items():
        groups.setdefault(model.__module__.rpartition(".")[2], []).append(name)
    headed = {_HEADINGS.get(module, module.capitalize()): names for module, names in groups.items() if names}
    lines = ["", "| Topic | Actions |", "|---|---|"]
    for heading, names in headed.items():
        lines.append(f"| {heading} | " + ", ".join(f"[`{name}`](#{name})" for name in names) + " |")
    described = reference.actions(schemas)
    for heading, names in headed.items():
        lines += ["", f"### {heading}"]
        for name in names:
            lines += ["", f"#### {name}", "", reference.summary(described[name])]
            if keys := reference.keys(described[name], schemas):
                lines += ["", "| Key | Takes | Default | Meaning |", "|---|---|---|---|"]
                lines += ["| " + " | ".join(_cells(key)) + " |" for key in keys]
    return "\n".join(lines) + "\n"


def _cells(key: reference.Key) -> list[str]:
    return [cell.replace("|", "\\|") for cell in key._replace(name=f"`{key.name}`")]


def updated(page: str) -> str:
    """Return the page with everything after its mark generated afresh."""
    return with_generated(page, markdown())
