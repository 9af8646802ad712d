"""What every request must pass before a route sees it, and the headers that every answer gets."""

import asyncio
import hmac
import json
import re
from collections.abc import Collection, Iterable
from math import isfinite

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ...lab.config.scalars import shown
from ...protocol.json_types import JsonObject
from ...protocol.link.datagrams import is_loopback

MAX_BODY_BYTES = 2**20
MAX_NESTING = 16
BODY_TIMEOUT_S = 30

_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9._-]+))(?::[0-9]{1,5})?")
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; font-src 'self'; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_HEADERS = [
    (b"content-security-policy", _POLICY.encode()),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"same-origin"),
    (b"cross-origin-resource-policy", b"same-origin"),
    (b"cache-control", b"no-cache"),
]


class Guard:
    """ASGI middleware that checks each request.

    The page's files and the API's description (`open_paths`) hold nothing about the network, and need no token.
    """

    def __init__(self, app: ASGIApp, token: str | None, hosts: Iterable[str], open_paths: Collection[str]) -> None:
        self._app = app
        self._token = token.encode() if token else None
        self._hosts = {host.lower().strip("[]") for host in hosts}
        self._open_paths = open_paths

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message.get("headers", ()), *_HEADERS]
            await send(message)

        headers = Headers(scope=scope)
        try:
            self._check_origin(scope, headers)
            self._check_token(scope["path"], headers)
            body = await _read_body(receive, headers)
            if body is None:
                return
            if body:
                _check_json(body, headers)
        except HTTPException as refusal:
            answer = JSONResponse({"detail": refusal.detail}, refusal.status_code, refusal.headers)
            return await answer(scope, receive, send_with_headers)
        unread = [{"type": "http.request", "body": body, "more_body": False}]

        async def receive_again() -> Message:
            return unread.pop() if unread else await receive()

        await self._app(scope, receive_again, send_with_headers)

    def _check_origin(self, scope: Scope, headers: Headers) -> None:
        """Refuse a foreign Host or Origin, so that no other site drives the emulator through a visitor's browser."""
        host = headers.get("host", "").lower()
        match = _HOST.fullmatch(host)
        name = (match[1] or match[2]) if match else ""
        if not (is_loopback(name) or name in self._hosts or name == (scope.get("server") or [None])[0]):
            raise HTTPException(403, f"the Host {shown(host)} is not this server; --allow-host adds a name")
        for origin in headers.getlist("origin"):
            if origin.lower() not in (f"http://{host}", f"https://{host}"):
                raise HTTPException(403, f"the Origin {shown(origin)} is another site")

    def _check_token(self, path: str, headers: Headers) -> None:
        if self._token and path.startswith(("/api", "/metrics")) and path not in self._open_paths:
            scheme, _, given = headers.get("authorization", "").partition(" ")
            if scheme.lower() != "bearer" or not hmac.compare_digest(given.strip().encode("latin-1"), self._token):
                cause = "the token is wrong" if given else "this server needs the header 'Authorization: Bearer TOKEN'"
                raise HTTPException(401, cause, {"www-authenticate": "Bearer"})


async def _read_body(receive: Receive, headers: Headers) -> bytes | None:
    """Return the whole body, or None if the client has gone."""
    body = bytearray()
    length = headers.get("content-length", "0")
    try:
        async with asyncio.timeout(BODY_TIMEOUT_S):
            while max(len(body), int(length[:20]) if length.isdecimal() else 0) <= MAX_BODY_BYTES:
                message = await receive()
                if message["type"] != "http.request":
                    return None
                body += message.get("body", b"")
                if not message.get("more_body") and len(body) <= MAX_BODY_BYTES:
                    return bytes(body)
    except TimeoutError:
        raise HTTPException(
            408, f"the body did not arrive within {BODY_TIMEOUT_S} s", {"connection": "close"}
        ) from None
    raise HTTPException(413, f"a body has at most {MAX_BODY_BYTES:,} bytes")


def _check_json(body: bytes, headers: Headers) -> None:
    if headers.get("content-type", "").partition(";")[0].strip().lower() != "application/json":
        raise HTTPException(415, "a body must be JSON, sent with 'Content-Type: application/json'")
    try:
        _check_value(json.loads(body, object_pairs_hook=_without_repeats, parse_int=_whole_number), MAX_NESTING)
    except RecursionError:
        raise HTTPException(400, f"the body is nested more than {MAX_NESTING} deep") from None
    except UnicodeError:
        raise HTTPException(400, "the body holds text that is not valid Unicode") from None
    except ValueError as error:
        raise HTTPException(400, f"the body is not valid JSON: {error}") from None


def _without_repeats(pairs: list[tuple[str, object]]) -> JsonObject:
    mapping = {}
    for key, value in pairs:
        key.encode()  # raises on half a surrogate pair
        if key in mapping:
            raise ValueError(f"the key {shown(key)} is repeated")
        mapping[key] = value
    return mapping


def _whole_number(digits: str) -> int:
    if len(digits) > 40:
        raise ValueError("a number has more than 40 digits")
    return int(digits)


def _check_value(value: object, depth: int) -> None:
    if isinstance(value, dict | list):
        if not depth:
            raise RecursionError
        items = value.values() if isinstance(value, dict) else value
        for item in items:
            _check_value(item, depth - 1)
    elif isinstance(value, str):
        value.encode()  # half a surrogate pair could not be written to a log or an answer
    elif isinstance(value, float) and not isfinite(value):
        raise ValueError("a number is NaN or infinite")
