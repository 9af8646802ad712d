"""Print the manual's page of PLOAM messages: `python -m ponemu.tools.ploam_reference`."""

from .docgen.ploam import markdown

if __name__ == "__main__":
    print(markdown(), end="")
