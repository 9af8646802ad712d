"""The glossary's terms of the field, from the file that the page explains them by."""

from ...lab.course.glossary import sections


def markdown() -> str:
    lines = []
    for title, meanings in sections().items():
        lines += ["", f"## {title}", "", "| Term | Meaning |", "|---|---|"]
        lines += (f"| {terms} | {meaning} |" for terms, meaning in meanings.items())
    return "\n".join(lines) + "\n"
