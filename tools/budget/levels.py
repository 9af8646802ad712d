"""The level diagram: the state of the light after each element."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ...odn.elements import Attenuator, AwgOutput, Element, Fibre
from ...odn.tree import Path
from .faults import Fault, damaged

Row = dict[str, Any]


def verdict(fails: bool, breaks_a_limit: bool) -> str:
    return "fails" if fails else "outside limits" if breaks_a_limit else "ok"


def physical_path(path: Path, wavelength_nm: float, faults: Sequence[Fault] = ()) -> Path:
    """The path with its faults as elements, and with elements that add up to any fixed loss."""
    stand_ins = {} if path.fixed_loss_db is None else _share_out(path.elements, path.fixed_loss_db, wavelength_nm)
    pieces = (piece for element in path.elements for piece in damaged(element, faults, stand_ins.get(element)))
    rest = [stand_ins[None]] if None in stand_ins else []
    return Path((*rest, *(piece for piece in pieces if not _is_nothing(piece))) or path.elements)


def level_rows(path: Path, launch_dbm: float, wavelength_nm: float, upstream: bool) -> list[Row]:
    """In the order in which the light meets the elements; `km` counts from the transmitter."""
    rows, km, dispersion_ps_nm, input_dbm = [], 0.0, 0.0, launch_dbm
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


def _is_nothing(element: Element) -> bool:
    return type(element) is Element or (isinstance(element, Fibre) and element.km < 1e-9)


def _share_out(elements: Sequence[Element], loss_db: float, wavelength_nm: float) -> dict[Element | None, Element]:
    """Fibres keep their own loss as far as it fits. The first other element takes the rest; None if there is none."""
    fibres = [element for element in elements if isinstance(element, Fibre) and element.km]
    others = [element for element in elements if not isinstance(element, Fibre | AwgOutput)]
    fibre_db = sum(fibre.loss_db(wavelength_nm) for fibre in fibres)
    stand_ins: dict[Element | None, Element] = {element: Element() for element in others}
    if fibre_db > loss_db:
        db_per_km = loss_db / sum(fibre.km for fibre in fibres)
        stand_ins |= {fibre: replace(fibre, db_per_km=db_per_km) for fibre in fibres}
    return stand_ins | {others[0] if others else None: Attenuator(max(0.0, loss_db - fibre_db), name="rest of loss_db")}
