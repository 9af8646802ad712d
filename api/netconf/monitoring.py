"""What the server tells of itself: capabilities, modules, sessions, and the notifications of RFC 6470."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from .datastores import NAMES, Lock, Name
from .notifications import Stream
from .session import BASE_1_0, BASE_1_1, ClientSession
from .store import namespaces as ns
from .store.revision import Revision
from .store.text import path_element, to_xml
from .store.tree import Builder, Identity, Node

if TYPE_CHECKING:
    from .store.yang import Module, Modules, Source

_CAPABILITY = "urn:ietf:params:netconf:capability:"
_FEATURES = """
    writable-running:1.0 candidate:1.0 rollback-on-error:1.0 validate:1.0 validate:1.1 notification:1.0 interleave:1.0
"""
_MAX_LISTED_EDITS = 64
_MONITORING = Builder(ns.MONITORING)
_LIBRARY = Builder(ns.YANG_LIBRARY)
_EVENTS = Builder(ns.NETCONF_NOTIFICATIONS)


def capabilities(modules: "Modules | None") -> list[str]:
    """Without modules none is announced, since a client would ask for its text."""
    announced = [BASE_1_0, BASE_1_1, *(_CAPABILITY + feature for feature in _FEATURES.split())]
    if modules is None:
        return announced
    library = modules.sources.get("ietf-yang-library")
    revision = library.revision if library else "2016-06-21"
    announced.append(f"{_CAPABILITY}yang-library:1.0?revision={revision}&module-set-id={modules.set_id}")
    for module in modules.modules:
        source = module.source
        parameters = {"module": source.name, "revision": source.revision, "features": ",".join(module.features)}
        announced.append(f"{source.namespace}?" + "&".join(f"{key}={text}" for key, text in parameters.items() if text))
    return announced


def modules_state(modules: "Modules") -> Node:
    return _LIBRARY.container("modules-state", *map(_library_entry, modules.modules), module_set_id=modules.set_id)


def _library_entry(module: "Module") -> Node:
    source = module.source
    return _LIBRARY.entry(
        "module",
        ("name", source.name),
        *_LIBRARY.leaf_list("feature", module.features),
        *(_LIBRARY.entry("submodule", ("name", part.name), revision=part.revision) for part in module.submodules),
        revision=source.revision,
        namespace=source.namespace,
        conformance_type="implement",
    )


def netconf_state(modules: "Modules | None", sessions: Iterable[ClientSession], locks: Mapping[Name, Lock]) -> Node:
    schemas = (
        _schema_entry(source, module.source.namespace)
        for module in (modules.modules if modules else ())
        for source in (module.source, *module.submodules)
    )
    return _MONITORING.container(
        "netconf-state",
        _MONITORING.container("capabilities", *_MONITORING.leaf_list("capability", capabilities(modules))),
        _MONITORING.container("datastores", *(_datastore_entry(name, locks.get(name)) for name in NAMES)),
        _MONITORING.container("schemas", *schemas),
        _MONITORING.container("sessions", *map(_session_entry, sessions)),
    )


def _datastore_entry(name: Name, lock: Lock | None) -> Node:
    held = lock and _MONITORING.container("global-lock", locked_by_session=lock.session_id, locked_time=lock.since)
    return _MONITORING.entry("datastore", ("name", name), held and _MONITORING.container("locks", held))


def _schema_entry(source: "Source", namespace: str | None) -> Node:
    return _MONITORING.entry(
        "schema",
        ("identifier", source.name),
        version=source.revision,
        format=Identity(ns.MONITORING, "yang"),
        namespace=namespace,
        location="NETCONF",
    )


def _session_entry(session: ClientSession) -> Node:
    counters = ("in_rpcs", "in_bad_rpcs", "out_rpc_errors", "out_notifications")
    return _MONITORING.entry(
        "session",
        ("session-id", str(session.session_id)),
        transport=Identity(ns.MONITORING, "netconf-ssh"),
        username=session.user,
        source_host=session.host or None,
        login_time=session.login_time,
        **{name: session.counts[name] % 2**32 for name in counters},
    )


def _about(session: ClientSession, name: str, **leaves: str | int | None) -> Node:
    return _EVENTS.container(
        name, username=session.user, session_id=session.session_id, source_host=session.host or None, **leaves
    )


def announce_start(stream: Stream, session: ClientSession) -> None:
    stream.publish(_about(session, "netconf-session-start"))


def announce_end(stream: Stream, session: ClientSession) -> None:
    reason = session.ending or "dropped"
    stream.publish(_about(session, "netconf-session-end", killed_by=session.killed_by, termination_reason=reason))


def announce_change(stream: Stream, session: ClientSession, revision: Revision) -> None:
    """Tell of the entries that differ or, if they are many, only that something does."""
    changes = [change for change in revision.changes if _text(change.old) != _text(change.new)]
    if not changes:
        return
    edits = ""
    for path, old, new in changes if len(changes) <= _MAX_LISTED_EDITS else ():
        operation = "create" if old is None else "delete" if new is None else "merge"
        edits += f"<edit>{path_element('target', path)}<operation>{operation}</operation></edit>"
    name = "netconf-config-change"
    content = _EVENTS.container(name, _about(session, "changed-by"), datastore="running")
    stream.publish(content, to_xml([content]).replace(f"</{name}>", f"{edits}</{name}>"))


def _text(node: Node | None) -> str:
    return to_xml([node] if node else [])
