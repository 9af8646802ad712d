"""Checks that a port's losses leave room for sharing its light among its ONUs."""

from collections.abc import Sequence

from ...odn.elements import Amplifier, Awg, Fibre, NominalSplitter, Splitter
from ...odn.tree import Path
from ...protocol import pmd


def is_assumed(path: Path) -> bool:
    """Tell whether a path's loss rests on no figure of the user's."""
    return path.fixed_loss_db is None and any(isinstance(element, NominalSplitter) for element in path.elements)


def split_problems(paths: Sequence[Path], wavelength_nm: float) -> list[str]:
    """Return each way in which a port's paths lose less than ideal splitters would."""
    elements = dict.fromkeys(element for path in paths if path.fixed_loss_db is None for element in path.elements)
    problems = [
        problem
        for element in elements
        if isinstance(element, Splitter)
        for problem in pmd.check_split(
            f"the loss of {element.name or 'a splitter'}", [element.loss_db(wavelength_nm)] * element.ways
        )
    ]
    if problems:
        return list(dict.fromkeys(problems))
    passive = [path for path in paths if not any(isinstance(element, Amplifier | Awg) for element in path.elements)]
    losses_db = [_loss_without_fibre_db(path, wavelength_nm) for path in passive]
    if any(map(is_assumed, passive)):
        return [
            f"{problem}; give the port a split or an odn" for problem in pmd.check_split("the assumed loss", losses_db)
        ]
    return pmd.check_split("the loss that is left for splitting", losses_db)


def _loss_without_fibre_db(path: Path, wavelength_nm: float) -> float:
    fibre_db = sum(element.loss_db(wavelength_nm) for element in path.elements if isinstance(element, Fibre))
    return max(0.0, path.loss_db(wavelength_nm) - fibre_db)
