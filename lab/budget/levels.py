"""The level diagram: the state of the light after each element."""

from collections.abc import Sequence
from dataclasses import replace

from ...odn.elements import Attenuator, AwgOutput, Element, Fibre
from ...odn.tree import Path
from ...protocol.json_types import JsonObject
from .faults import Fault, damaged


def verdict(fails: bool, breaks_a_limit: bool) -> str:
    if fails:
        return "fails"
    return "outside limits" if breaks_a_limit else "ok"


def physical_path(path: Path, wavelength_nm: float, faults: Sequence[Fault] = ()) -> Path:
    """Return the path with its faults as elements, and with elements that add up to any fixed loss."""
    substitutes = (
        {} if path.fixed_loss_db is None else _distribute_loss(path.elements, path.fixed_loss_db, wavelength_nm)
    )
    pieces = (piece for element in path.elements for piece in damaged(element, faults, substitutes.get(element)))
    rest = [substitutes[None]] if None in substitutes else []
    return Path((*rest, *(piece for piece in pieces if not _has_no_effect(piece))) or path.elements)


def level_rows(path: Path, launch_dbm: float, wavelength_nm: float, upstream: bool) -> list[JsonObject]:
    """Return a row for each element, in the order in which the light meets them; `km` counts from the transmitter."""
    rows = []
    km = 0.0
    dispersion_ps_nm = 0.0
    input_dbm = launch_dbm
    for element, dbm, osnr_db in path.stages(launch_dbm, wavelength_nm, upstream):
        km += element.length_km
        dispersion_ps_nm += element.dispersion_ps_nm(wavelength_nm)
        rows.append(
            {
                "kind": element.kind,
                "name": element.name,
                "label": element.label,
                "km": km,
                "loss_db": input_dbm - dbm,
                "input_dbm": input_dbm,
                "output_dbm": dbm,
                "osnr_db": osnr_db,
                "dispersion_ps_nm": dispersion_ps_nm,
            }
        )
        input_dbm = dbm
    return rows


def _has_no_effect(element: Element) -> bool:
    return type(element) is Element or (isinstance(element, Fibre) and element.km < 1e-9)


def _distribute_loss(
    elements: Sequence[Element], loss_db: float, wavelength_nm: float
) -> dict[Element | None, Element]:
    """Return substitutes for the elements, such that the path has the given loss.

    Fibres keep their own loss as far as it fits. The first other element takes the rest; if there is none, the rest
    stands under the key None.
    """
    fibres = [element for element in elements if isinstance(element, Fibre) and element.km]
    others = [element for element in elements if not isinstance(element, Fibre | AwgOutput)]
    fibre_db = sum(fibre.loss_db(wavelength_nm) for fibre in fibres)
    substitutes: dict[Element | None, Element] = {element: Element() for element in others}
    if fibre_db > loss_db:
        db_per_km = loss_db / sum(fibre.km for fibre in fibres)
        substitutes |= {fibre: replace(fibre, db_per_km=db_per_km) for fibre in fibres}
    return substitutes | {
        others[0] if others else None: Attenuator(max(0.0, loss_db - fibre_db), name="rest of loss_db")
    }
