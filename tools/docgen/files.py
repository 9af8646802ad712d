"""The list of generated files that the repository stores."""

from pathlib import Path

from . import actions, glossary, olt_commands, ploam, signatures, state_diagrams
from .pages import with_generated


def generated_files(root: Path) -> dict[Path, str]:
    """Return the text that each generated file under `root` should have."""
    files = {root / "lab" / "signatures" / name: text for name, text in signatures.sources().items()}
    files[root / "docs" / "reference" / "ploam.md"] = ploam.markdown()
    partly_generated = {
        root / "docs" / "reference" / "scenarios.md": actions.markdown(),
        root / "docs" / "reference" / "olt-command-line.md": olt_commands.markdown(),
        root / "docs" / "glossary.md": glossary.markdown(),
        root / "docs" / "design" / "activation.md": "\n" + state_diagrams.markdown(),
    }
    for path, generated in partly_generated.items():
        files[path] = with_generated(path.read_text(encoding="utf-8"), generated)
    return files
