"""A small client of the HTTP API, for `ponemu ctl`. It uses no proxy and follows no redirection."""

import json
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from typing import Any
from urllib.parse import urlencode, urlsplit

from ...protocol.errors import ActionError, ConfigError, LinkError

_READ_TIMEOUT_S = 90
"""For a GET. An order may take any time, since it can wait in emulated time."""


class Client:
    """Calls the API of one served lab, and turns its refusals into ponemu's errors."""

    def __init__(self, url: str, token: str | None = None) -> None:
        try:
            self._url = urlsplit(url if "://" in url else f"http://{url}")
            self._port = self._url.port
            if self._url.scheme not in ("http", "https") or not (url.isascii() and url.isprintable()) or " " in url:
                raise ValueError
        except ValueError:
            raise ConfigError(f"--url: {url!r} is not an address such as http://127.0.0.1:9808") from None
        if token and not (token.isascii() and token.isprintable()):
            raise ConfigError("--token: a token has only ASCII characters")
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}

    def get(self, path: str, **query: object) -> Any:
        return self.call("GET", path, **query)

    def call(self, method: str, path: str, body: object = None, **query: object) -> Any:
        answer = self.fetch(method, path, body, **query)
        try:
            return json.loads(answer or b"null")
        except ValueError:
            raise LinkError(f"{self._url.netloc} does not answer as ponemu does") from None

    def fetch(self, method: str, path: str, body: object = None, **query: object) -> bytes:
        """Return an answer's body. Raises `ActionError` with the server's words if it refuses."""
        url = self._url
        given = {key: value for key, value in query.items() if value is not None}
        target = f"{url.path.rstrip('/').removesuffix('/api/v1')}/api/v1/{path}"
        if given:
            target += f"?{urlencode(given)}"
        kind = HTTPSConnection if url.scheme == "https" else HTTPConnection
        connection = kind(url.hostname or "127.0.0.1", self._port, timeout=_READ_TIMEOUT_S if method == "GET" else None)
        try:
            headers = self._headers | {"Content-Type": "application/json"}
            connection.request(method, target, None if body is None else json.dumps(body), headers)
            response = connection.getresponse()
            answer = response.read()
        except (OSError, HTTPException, UnicodeError) as error:
            cause = getattr(error, "strerror", None) or type(error).__name__
            raise LinkError(f"no answer from {url.netloc}: {cause}; is 'ponemu serve' running there?") from None
        finally:
            connection.close()
        if response.status < 300:
            return answer
        if response.status == 401:
            raise LinkError(f"{url.netloc} needs its token; give it with --token or PONEMU_TOKEN")
        try:
            cause = str(json.loads(answer)["detail"])
        except (ValueError, KeyError, TypeError):
            raise LinkError(f"{url.netloc} answered with status {response.status}") from None
        raise ActionError("".join(one if one.isprintable() or one == "\n" else "?" for one in cause))
