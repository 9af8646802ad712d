"""Print the ONU's state tables as Mermaid diagrams: `python -m ponemu.tools.diagrams`."""

from .docgen.state_diagrams import markdown

if __name__ == "__main__":
    print(markdown(), end="")
