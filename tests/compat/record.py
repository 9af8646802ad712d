"""Records what the installed ponemu offers. `python -m compat.record` prints it; see README.md."""

import inspect
import json
import re
import struct
from functools import cache
from importlib import import_module
from importlib.metadata import entry_points
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import Mock, patch

import httpx
import pytest
from compat import private, tour
from compat.describing import describe_command, describe_layer, describe_schema, describe_signature, key_paths
from compat.running import ponemu, ponemu_json, served
from pydantic import TypeAdapter
from typer.core import TyperCommand, TyperGroup

from ponemu import lab
from ponemu.tools import scapy_layers

LAB_MEMBERS = (
    "__init__ run run_until do expect onus onu ports events subscribe inject frames packets close "
    "now_s warnings failures"
)
EVENT_MEMBERS = "t port onu side event fields as_dict"
RUNNABLE_MODULES = "action_reference bench.__main__ bench.openolt_load diagrams ploam_reference"
ALARMS = (
    "ALRFi DFi DGi DOTXi DOWi LCDGi LOAi LOAMi LOBi LOFi LOKi LOOCi LOPCi LOSi MEMi MISi PEEi RDIi SDi SFi SUFi TIWi "
    "DACT DIS LCDG LODS LOF LOS MEM MIS PEE RDI SD SF SUF TF TIA"
)
PAGE_ROUTES = "/api/v1/teaching"
"""Only the web page reads these, and the manual says that they may change."""
ANY_PORT = "127.0.0.1:0"


def commands():
    record = {}
    for name in re.findall(r"^  (\w+) ", ponemu("--help").partition("Commands:")[2], re.MULTILINE):
        caught = Mock()
        with patch.object(TyperCommand, "main", _catcher(caught)), patch.object(TyperGroup, "main", _catcher(caught)):
            ponemu(name, "--help")
        record |= describe_command(caught.call_args.args[0], name)
    return record


def _catcher(caught):
    return lambda command, *_, **__: caught(command)


@cache
def _served_over_http():
    """Return the OpenAPI document, the answer of each route that only reads, and the metrics."""
    with TemporaryDirectory() as folder:
        network = Path(folder, "network.json")
        network.write_text(json.dumps(tour.NETWORK))
        with (
            served(network, "--http", ANY_PORT, "--paused") as addresses,
            httpx.Client(base_url=_url(addresses), trust_env=False, timeout=60, verify=False) as client,
        ):
            client.post("/api/v1/step", json={"duration": "2s"}).raise_for_status()
            alarm = {"do": "onu_alarm", "onu": tour.XGS, "alarm": 0}
            client.post("/api/v1/actions", json=alarm).raise_for_status()
            client.post("/api/v1/step", json={"duration": "100ms"}).raise_for_status()
            answers = {"serve --json": key_paths(addresses)}
            for path in ("ports", "onus", "onus/{serial}/mib", "onus/{serial}/counters", "alarms", "health"):
                answer = client.get("/api/v1/" + path.format(serial=tour.XGS)).raise_for_status()
                answers[f"GET {path}"] = key_paths(answer.json())
            for path in ("/", "/api/v1/docs", "/api/v1/openapi.json", "/metrics"):
                answers[f"GET {path}"] = client.get(path).raise_for_status().headers["content-type"].partition(";")[0]
            document = client.get("/api/v1/openapi.json").json()
            return document, answers, client.get("/metrics", params={"per_onu": True}).text


def _url(addresses):
    return "http://" + addresses["http"].removeprefix("http://")


def routes():
    document = _served_over_http()[0]
    record = {}
    for path, methods in document["paths"].items():
        if path.startswith(PAGE_ROUTES):
            continue
        for method, operation in methods.items():
            route = f"{method.upper()} {path}"
            parameters = operation.get("parameters", ())
            required = [parameter["name"] for parameter in parameters if parameter.get("required")]
            body = operation.get("requestBody", {})
            record[route] = {"required": required + (["body"] if body.get("required") else [])}
            for parameter in parameters:
                record |= describe_schema(parameter["schema"], document, f"{route} {parameter['name']}")
            if body and not path.endswith(("/actions", "/expect")):
                record |= describe_schema(body["content"]["application/json"]["schema"], document, f"{route} body")
            for status, response in operation["responses"].items():
                if status.startswith("2"):
                    contents = response.get("content", {})
                    keys = describe_schema(contents.get("application/json", {}).get("schema", {}), document, "")
                    record[f"{route} {status}"] = {"types": list(contents), "keys": [key for key in keys if key]}
    return record


def _request_body(path):
    document = _served_over_http()[0]
    return describe_schema(
        document["paths"][path]["post"]["requestBody"]["content"]["application/json"]["schema"], document
    )


def actions():
    return _request_body("/api/v1/actions")


def expectations():
    return _request_body("/api/v1/expect")


def metrics():
    text = _served_over_http()[2]
    record = {}
    for name, kind in re.findall(r"^# TYPE (ponemu_\w+) (\w+)$", text, re.MULTILINE):
        labels = re.findall(r'(\w+)="', " ".join(re.findall(rf"^{name}\{{(.*)\}}", text, re.MULTILINE)))
        record[name] = {"type": kind, "labels": sorted(set(labels))}
    return record


def openolt():
    """Call each method with an empty request: any answer but UNIMPLEMENTED shows that it is there."""
    grpc = pytest.importorskip("grpc")
    service = pytest.importorskip("voltha_protos.openolt_pb2").DESCRIPTOR.services_by_name["Openolt"]
    record = {}
    with (
        served("demo", "--openolt", ANY_PORT, "--http", ANY_PORT) as addresses,
        grpc.insecure_channel(addresses["openolt"], [("grpc.enable_http_proxy", 0)]) as channel,
    ):
        for method in sorted(service.methods, key=lambda method: (method.name == "Reboot", method.name)):
            answers = channel.unary_stream(f"/{service.full_name}/{method.name}")(b"", timeout=60)
            try:
                next(answers)
            except grpc.RpcError as error:
                assert error.code() not in (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.DEADLINE_EXCEEDED), error
                if error.code() == grpc.StatusCode.UNIMPLEMENTED:
                    continue
            record[method.name] = {}
    return record


def file_keys():
    record = {}
    for name, model in private.FILE_MODELS.items():
        schema = TypeAdapter(model).json_schema()
        record |= describe_schema(schema, schema, name)
    for facts in record.values():
        facts.pop("default", None)  # the models hold durations in ticks, which are not what a user writes
    return record


def alarms():
    names = [*ALARMS.split(), "authentication failed", "duplicate serial"]
    return {name: {} for name in names if name in private.alarm_names()}


def results():
    record = tour.result_keys() | _served_over_http()[1]
    for name in ("long-haul", "railway-span", "roadm-line", "street-tree", "transceivers"):
        record[f"budget {name} --json"] = key_paths(ponemu_json("budget", name))
    return record


def shipped_configs():
    return {f"{config['kind']}/{config['name']}": {} for config in ponemu_json("configs")}


def python_api():
    record = {"ponemu.lab": list(lab.__all__), "ponemu.tools.scapy_layers": list(scapy_layers.__all__)}
    for owner, protocol in ((lab.Lab, "__enter__ __exit__"), (lab.AsyncLab, "__aenter__ __aexit__")):
        instance = owner()
        for name in LAB_MEMBERS.split() + protocol.split():
            if hasattr(instance, name):
                is_described = callable(member := getattr(instance, name)) and name not in protocol.split()
                record[f"{owner.__name__}.{name}"] = describe_signature(member) if is_described else {}
    record["Event"] = [name for name in EVENT_MEMBERS.split() if name in dir(lab.Event)]
    record["Event()"] = describe_signature(lab.Event)
    for name in lab.__all__:
        if inspect.isclass(error := getattr(lab, name)) and issubclass(error, Exception):
            bases = [base for base in error.__mro__ if base.__module__ == "builtins" or base.__name__ in lab.__all__]
            record[name] = [base.__name__ for base in bases]
    record["python -m"] = [name for name in RUNNABLE_MODULES.split() if _is_runnable(f"ponemu.tools.{name}")]
    (entry_point,) = entry_points(group="pytest11", name="ponemu")
    plugin = import_module(entry_point.module)
    parser = Mock()
    plugin.pytest_addoption(parser)
    record[entry_point.module] = {
        "fixtures": [name for name in ("pon", "async_pon") if hasattr(plugin, name)],
        "options": [call.args[0] for call in parser.getgroup().addoption.call_args_list],
    }
    return record


def _is_runnable(module):
    spec = find_spec(module)
    if spec and spec.submodule_search_locations:
        return _is_runnable(f"{module}.__main__")
    return bool(spec) and (module.endswith("__main__") or "__main__" in Path(spec.origin).read_text(encoding="utf-8"))


def wire():
    """The scapy layers are made from the cores' own declarations, so they give the layouts and codes on the wire."""
    record = {}
    for namespace in scapy_layers.__all__:
        for name, member in vars(getattr(scapy_layers, namespace)).items():
            if inspect.isclass(member):
                record[f"{namespace}.{name}"] = describe_layer(member)
            elif inspect.isfunction(member):
                record[f"{namespace}.{name}"] = describe_signature(member)
    with TemporaryDirectory() as folder:
        ponemu("run", "demo", "--for", "1ms", "--pcap", Path(folder, "capture.pcapng"))
        capture = Path(folder, "capture.pcapng").read_bytes()
    (section_bytes,) = struct.unpack_from("<I", capture, 4)
    block_type, _, link_type = struct.unpack_from("<IIH", capture, section_bytes)
    record["pcapng"] = {"magic": capture[:4].hex(), "first block type": block_type, "link type": link_type}
    return record


SECTIONS = {
    "commands": commands,
    "routes": routes,
    "actions": actions,
    "expectations": expectations,
    "file_keys": file_keys,
    "events": private.event_fields,
    "alarms": alarms,
    "results": results,
    "shipped_configs": shipped_configs,
    "python_api": python_api,
    "openolt": openolt,
    "metrics": metrics,
    "wire": wire,
}


def as_text(record):
    """JSON with one entry on each line, so that a diff shows what has changed."""
    sections = []
    for section, entries in record.items():
        lines = [f"    {json.dumps(name)}: {json.dumps(facts)}" for name, facts in entries.items()]
        sections.append(f'  "{section}": {{\n' + ",\n".join(lines) + "\n  }")
    return "{\n" + ",\n".join(sections) + "\n}"


if __name__ == "__main__":
    print(as_text({section: make() for section, make in SECTIONS.items()}))
