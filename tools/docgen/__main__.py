"""Rewrite every generated file of the repository. `make generated` runs this."""

import argparse
from pathlib import Path

from .files import generated_files


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m ponemu.tools.docgen", description=__doc__)
    parser.add_argument("root", type=Path, help="the repository's top folder")
    root: Path = parser.parse_args().root
    if not (root / "docs" / "reference").is_dir():
        parser.error(f"{root} is not a clone of ponemu: it has no docs/reference")
    for path, text in generated_files(root).items():
        if not path.exists() or path.read_text(encoding="utf-8") != text:
            path.write_text(text, encoding="utf-8")
            print(f"wrote {path}")


if __name__ == "__main__":
    main()
