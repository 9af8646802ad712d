"""The routes. All of them only read."""

from collections.abc import Callable, Iterable

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp

from ...lab.config.scalars import shown
from ...lab.service_plans.subscriptions import Subscriptions
from ...lab.session import Session
from ...olt.management import OltIdentity
from ...protocol.errors import NotFoundError
from ...protocol.json_types import JsonObject
from ..http.guard import Guard
from .entries import bandwidth_entry, olt_entry, subscriber_entries
from .images import Images

_SUBSCRIBER_CACHE = {"enabled": False, "maxsize": 50, "ttl": "PT0m"}
_PROFILE_CACHE = {"enabled": True, "maxsize": 40, "ttl": "PT1m"}


def make_app(session: Session, identity: Callable[[], OltIdentity], hosts: Iterable[str]) -> ASGIApp:
    """Return the application of a session that has a service plan. `hosts` are the names by which it may be reached."""
    sadis = _Sadis(session, identity)
    images = Images()
    routes = [
        Route("/images/{name}", images.image),
        Route("/images-count", images.count),
        Route("/{version}/cfg", sadis.remote_configuration),
        Route("/{version}/static", sadis.static_configuration),
        Route("/{version}/subscribers/{id}", sadis.entry),
        Route("/{version}/bandwidthprofiles/{id}", sadis.bandwidth_profile),
    ]
    return Guard(Starlette(routes=routes), None, hosts, ())


class _Sadis:
    """The handlers of SADIS's routes."""

    def __init__(self, session: Session, identity: Callable[[], OltIdentity]) -> None:
        self._session = session
        self._identity = identity

    @property
    def _subscriptions(self) -> Subscriptions:
        assert self._session.subscriptions
        return self._session.subscriptions

    async def entry(self, request: Request) -> Response:
        """Answer for the OLT's serial number, or for an ONU's with a hyphen and the UNI's number."""
        name = request.path_params["id"]
        if name == self._identity().serial:
            _version(request, "v1", "v2")
            return JSONResponse(self._olt(request))
        _version(request, "v2")
        serial, _, number = name.rpartition("-")
        engine = self._session.engine
        try:
            onu = engine.onus[engine.drop(serial)]
        except NotFoundError:
            raise HTTPException(404, f"{shown(name)} is neither the OLT nor an ONU's SERIAL-UNI") from None
        entries = subscriber_entries(self._subscriptions, onu)
        if number not in entries:
            raise HTTPException(404, f"{onu.drop.name} has no service on UNI {shown(number)}, counted from 1")
        return JSONResponse(entries[number])

    async def bandwidth_profile(self, request: Request) -> Response:
        _version(request, "v1", "v2")
        name = request.path_params["id"]
        profiles = self._subscriptions.plan.all_bandwidth_profiles
        if name not in profiles:
            raise HTTPException(404, f"there is no bandwidth profile {shown(name)}")
        return JSONResponse(bandwidth_entry(name, profiles[name]))

    async def remote_configuration(self, request: Request) -> Response:
        """Return the configuration with which ONOS asks this server for each entry."""
        base = f"{request.base_url}{_version(request, 'v1', 'v2')}"
        subscribers = {"url": f"{base}/subscribers/%s", "cache": _SUBSCRIBER_CACHE}
        profiles = {"url": f"{base}/bandwidthprofiles/%s", "cache": _PROFILE_CACHE}
        return JSONResponse(
            {
                "sadis": {"integration": subscribers, "entries": [self._olt(request)]},
                "bandwidthprofile": {"integration": profiles},
            }
        )

    async def static_configuration(self, request: Request) -> Response:
        """Return a configuration that holds all entries itself."""
        _version(request, "v2")
        engine = self._session.engine
        entries = [self._olt(request)]
        for drop in engine.drop_of.values():
            entries += subscriber_entries(self._subscriptions, engine.onus[drop]).values()
        profiles = [bandwidth_entry(*named) for named in self._subscriptions.plan.all_bandwidth_profiles.items()]
        return JSONResponse(
            {
                "sadis": {"integration": {"cache": _SUBSCRIBER_CACHE}, "entries": entries},
                "bandwidthprofile": {"integration": {"cache": _PROFILE_CACHE}, "entries": profiles},
            }
        )

    def _olt(self, request: Request) -> JsonObject:
        """ONOS reads the address as IPv4, for RADIUS's NAS-IP-Address."""
        own_address, _ = request.scope["server"]
        return olt_entry(self._identity(), "0.0.0.0" if ":" in own_address else own_address)


def _version(request: Request, *allowed: str) -> str:
    version = request.path_params["version"]
    if version not in allowed:
        raise HTTPException(400 if version == "v1" else 404, f"this route has the versions {', '.join(allowed)}")
    return version
