"""MkDocs hooks that put `examples/` into the site, so that a link to an example works there as in the repository."""

from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

_EXAMPLES = Path(__file__).parents[1] / "examples"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for path in sorted(_EXAMPLES.glob("*.*")):
        files.append(File.generated(config, f"examples/{path.name}", abs_src_path=str(path)))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    """Shorten the links by one level: the examples lie beside `docs` in the repository, but inside the site."""
    return markdown.replace("../../examples/", "../examples/")
