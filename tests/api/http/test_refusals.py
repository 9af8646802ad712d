"""Each bad request gets its own status and a reason, and changes nothing."""

import asyncio

import pytest
from support.served import SMALL, A, serving

from ponemu.api.http import guard
from ponemu.api.server.server import Server
from ponemu.lab import ConfigError

JSON = {"content-type": "application/json"}
CUT = f'{{"do": "cut", "onu": "{A}"}}'

BAD = [
    ("POST actions", "{", 400, "not valid JSON"),
    ("POST actions", b'{"do": "\xff"}', 400, "Unicode"),
    ("POST actions", '{"do": "\\ud800"}', 400, "Unicode"),
    ("POST actions", '{"do": "repair", "do": "cut", "port": 0}', 400, "repeated"),
    ("POST actions", '{"do": "attenuate", "port": 0, "db": NaN}', 400, "NaN"),
    ("POST actions", '{"do": "attenuate", "port": 0, "db": 1e999}', 400, "infinite"),
    ("POST actions", '{"do": "cut", "port": ' + "9" * 5000 + "}", 400, "digits"),
    ("POST actions", "[" * 100_000, 400, "nested"),
    ("POST actions", "[" * 17 + "]" * 17, 400, "nested"),
    ("POST actions", CUT + " " * 2**20, 413, "1,048,576"),
    ("POST actions", "", 422, "required"),
    ("POST actions", "[]", 422, "mapping"),
    ("POST actions", '{"do": "cutt"}', 422, "did you mean cut?"),
    ("POST actions", '{"do": "cut", "port": 0, "at": "1s"}', 422, "at"),
    ("POST actions?wiat=false", CUT, 422, "wiat"),
    ("POST actions", '{"do": "cut", "onu": "PONE000000FF"}', 404, "no ONU"),
    ("POST actions", '{"do": "cut", "port": 7}', 404, "no port 7"),
    ("POST actions", f'{{"do": "drift", "onu": "{A}", "ghz_per_s": 1}}', 409, "tunable"),
    ("POST onus", f'{{"serial": "{A}"}}', 422, "already in use"),
    ("POST onus", '{"distance_km": -1}', 422, "distance_km"),
    ("POST speed", '{"speed": 0}', 422, "speed"),
    ("POST step", '{"duration": 5}', 422, "no unit"),
    ("POST step", '{"duration": "25h"}', 422, "at most"),
    ("POST step", '{"to": "omci", "onu": "PONE000000FF"}', 404, "no ONU"),
    ("POST expect", "{}", 422, "an expectation names"),
    ("GET onus?port=1", "", 404, "no port 1"),
    ("GET onus/nobody/mib", "", 404, "no ONU"),
    ("GET events?after=1&last=1", "", 422, "not both"),
    ("GET reset", "", 405, "GET"),
    ("GET nothing", "", 404, "/api/v1/docs"),
]


async def state(api):
    return await api.read("onus"), await api.order("pause")


async def test_bad_requests(api):
    before = await state(api)
    for request, body, status, words in BAD:
        answer = await api.request(*request.split(), content=body, headers=JSON)
        assert (answer.status_code, words in answer.json()["detail"]) == (status, True), (request, answer.text)
    assert await state(api) == before


async def test_other_sites_and_forms_cannot_act(api):
    before, own = await state(api), api.server.url
    for headers, status in [
        ({"host": "example.com"}, 403),
        ({"host": "127.0.0.1.example.com"}, 403),
        ({"origin": "http://example.com"}, 403),
        ({"origin": "null"}, 403),
        ({"origin": "http://127.0.0.1:1"}, 403),
        ({"origin": own + "0"}, 403),
        ({"origin": own[:-1]}, 403),
        ({"host": "localhost", "origin": "http://localhost.example.com"}, 403),
        ({"content-type": "text/plain"}, 415),
    ]:
        assert (await api.post("actions", content=CUT, headers=JSON | headers)).status_code == status, headers
    assert await state(api) == before
    for headers in {"origin": own}, {"host": "localhost:8000", "origin": "http://localhost:8000"}, {"host": "[::1]"}:
        assert (await api.get("health", headers=headers)).status_code == 200


async def test_a_token_guards_all_that_tells_of_the_network():
    async with serving(settle=False, token="s3cret", allowed_hosts=["Lab.Example"]) as api:
        for path in "health", "events/stream", "capture", "teaching/anything", api.server.url + "/metrics":
            for header in b"", b"Bearer s3cre", b"Basic s3cret", b"Bearer \xe9":
                answer = await api.get(path, headers={"authorization": header})
                assert (answer.status_code, answer.headers["www-authenticate"]) == (401, "Bearer")
        assert (await api.get("docs")).is_success
        assert (await api.get("health", headers={"authorization": "Bearer s3cret", "host": "lab.example"})).is_success


@pytest.mark.parametrize(
    ("listener", "words"),
    [("http", "--token"), ("listen", "--token"), ("openolt", "--allow-unauth"), ("omci_udp", "--allow-unauth")],
)
def test_beyond_loopback_needs_more(listener, words):
    """Making a server opens nothing."""
    with pytest.raises(ConfigError, match=words):
        Server(SMALL, **{listener: ("0.0.0.0", 0)}, allow_unauthenticated=words == "--token")
    Server(SMALL, **{listener: ("0.0.0.0", 0)}, token="t", allow_unauthenticated=True)


async def test_no_request_names_a_file(api, tmp_path):
    profile = tmp_path / "mine.yaml"
    profile.write_text("{}")
    for key in "profile", "Pro_File":
        answer = await api.post("onus", json={key: str(profile)})
        assert answer.is_client_error and "shipped" in answer.json()["detail"]
    for path in "/static/..%2f__init__.py", "/static/%2e%2e/__init__.py", f"/static/{profile}":
        assert (await api.get(api.server.url + path)).status_code == 404


async def test_a_body_is_limited_in_size_and_time_without_a_length(api, monkeypatch):
    async def chunks():
        for _ in range(17):
            yield b" " * 2**16

    assert (await api.post("actions", content=chunks(), headers=JSON)).status_code == 413
    monkeypatch.setattr(guard, "BODY_TIMEOUT_S", 0.01)
    reader, writer = await asyncio.open_connection(*api.server.addresses["http"])
    writer.write(b"POST /api/v1/reset HTTP/1.1\r\nHost: localhost\r\nContent-Length: 2\r\n\r\n{")
    assert b" 408 " in await reader.readline()
    writer.close()
