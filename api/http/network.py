"""Routes that look at the network."""

from typing import Annotated, Literal

from fastapi import APIRouter, Path, Query
from fastapi.responses import JSONResponse
from pydantic import Field

from ...lab.omci_classes import ClassIdOrZero
from ...lab.results import OnuView, alarm_rows, port_row
from ...lab.session import Session
from ...olt.management import ManagedOnu, ManagedPort
from ...onu.host.commands.omci import describe_entity
from ...protocol.errors import ActionError
from . import models
from .context import OnuSerial, Parameters, TheControl, TheSession, answers

router = APIRouter(tags=["network"])


class OfPort(Parameters):
    """A query that may name one port."""

    port: int | None = Field(None, ge=0, description="Only this port")


class OnuFilter(OfPort):
    """The query of `/onus`."""

    in_service: bool | None = Field(None, description="Only those in service, or only the others")


class MibFilter(Parameters):
    """The query of an ONU's MIB."""

    side: Literal["olt", "onu"] | None = Field(
        None, description="The OLT's copy or the ONU's own; by default the copy, if the OLT manages OMCI"
    )
    class_id: ClassIdOrZero | None = Field(None, description="Only this class, by number or name")
    dangling: bool = Field(False, description="Only entities with a pointer whose target is missing")


def _counters_of(onu: ManagedOnu | None) -> dict[str, int]:
    return dict(onu.counters) if onu else {}


def _ports(session: Session, only: int | None) -> list[ManagedPort]:
    return session.olt.ports if only is None else [session.olt.port(only)]


@router.get("/ports", responses=answers(list[models.Port]))
async def list_ports(session: TheSession) -> JSONResponse:
    """The PON ports."""
    return JSONResponse(session.ports())


@router.get("/ports/{port}", responses=answers(models.Port))
async def get_port(session: TheSession, port: Annotated[int, Path(ge=0, examples=[0])]) -> JSONResponse:
    """One port."""
    return JSONResponse(port_row(session.olt.port(port)))


@router.get("/onus", responses=answers(list[models.Onu]))
async def list_onus(session: TheSession, wanted: Annotated[OnuFilter, Query()]) -> JSONResponse:
    """The ONUs, as `ponemu run --json` lists them."""
    engine = session.engine
    ports = {port.index for port in _ports(session, wanted.port)}
    views = (OnuView(engine, drop) for drop in engine.drops() if engine.onus[drop].drop.port in ports)
    return JSONResponse([view.row() for view in views if wanted.in_service in (None, view.in_service)])


@router.get("/onus/{serial}", responses=answers(models.Onu))
async def get_onu(session: TheSession, serial: OnuSerial) -> JSONResponse:
    """One ONU."""
    return JSONResponse(session.onu(serial))


@router.get("/onus/{serial}/mib", responses=answers(models.Mib))
async def get_mib(session: TheSession, serial: OnuSerial, wanted: Annotated[MibFilter, Query()]) -> JSONResponse:
    """An ONU's MIB, with each entity's pointers."""
    side = wanted.side or ("olt" if session.olt.manages_omci else "onu")
    onu = session.engine.onu_at_olt(session.engine.drop(serial))
    if side == "onu":
        mib = await session.context.command(serial, "read_mib", class_id=wanted.class_id)
    elif not session.olt.manages_omci:
        raise ActionError("the OLT has no copy, since OMCI is left to a client; ask for side=onu")
    elif onu and (omci := onu.omci):
        copy = omci.mib
        entities = [describe_entity(copy, *name, []) for name in copy if wanted.class_id in (None, name[0])]
        mib = {"mib_data_sync": omci.data_sync, "entities": entities}
    else:
        mib = {"mib_data_sync": None, "entities": []}
    if wanted.dangling:
        mib["entities"] = [one for one in mib["entities"] if any(pointer["dangling"] for pointer in one["pointers"])]
    return JSONResponse({"side": side, **mib})


@router.get("/onus/{serial}/counters", responses=answers(models.Counters))
async def get_onu_counters(session: TheSession, serial: OnuSerial) -> JSONResponse:
    """What both ends have counted for one ONU."""
    inspected = await session.context.command(serial, "inspect")
    return JSONResponse(
        {"olt": _counters_of(session.engine.onu_at_olt(session.engine.drop(serial))), "onu": inspected["counters"]}
    )


@router.get("/alarms", responses=answers(list[models.Alarm]))
async def list_alarms(session: TheSession, wanted: Annotated[OfPort, Query()]) -> JSONResponse:
    """The alarms that stand at the OLT."""
    return JSONResponse(alarm_rows(session.engine, wanted.port))


@router.get("/counters", responses=answers(models.Totals))
async def get_counters(control: TheControl) -> JSONResponse:
    """Totals for each port, and of events and discards."""
    journal = control.journal
    return JSONResponse(
        {
            "ports": [{"port": port.index, **port.counters()} for port in control.session.olt.ports],
            "events": journal.event_counts,
            "discarded": [{"layer": key[0], "cause": key[1], "count": n} for key, n in journal.discards.items()],
        }
    )
