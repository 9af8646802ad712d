"""The operations that a client can ask for. Each reads its parameters, and returns the content of its reply."""

from collections.abc import Callable
from datetime import UTC, datetime
from typing import TYPE_CHECKING, TypeVar

from ...protocol.errors import ActionError
from . import monitoring
from .datastores import NAMES, Datastores, Name
from .notifications import STREAM, Stream, Subscription
from .pon.driver import Driver
from .reading import Reader
from .session import ClientSession
from .store import namespaces as ns
from .store.edits import Operation
from .store.errors import RpcError, quoted
from .store.filters import Filter
from .store.model import INTERFACES
from .store.revision import Revision
from .store.text import Element, child_named, escape, name_of, split_name, text_of, to_xml
from .store.tree import Builder, Identity, Node

if TYPE_CHECKING:
    from .store.yang import Modules

_OK = "<ok/>"
_DEFAULT_OPERATIONS: tuple[Operation, ...] = ("merge", "replace", "none")
_TUNE_REQUEST = ("interfaces", "interface", "v-ani", "in-service-onu-tune-request")
_Word = TypeVar("_Word", bound=str)
_Handler = Callable[[ClientSession, Element], str]


class Operations:
    """All but `get`, which may wait for ONUs, are done before the emulation takes its next step."""

    def __init__(self, driver: Driver, datastores: Datastores, stream: Stream, modules: "Modules | None") -> None:
        self._driver = driver
        self._datastores = datastores
        self._stream = stream
        self._modules = modules
        self.reader = Reader(driver, datastores, stream, modules)
        self.sessions: dict[int, ClientSession] = {}
        self._handlers: dict[tuple[str, str], tuple[_Handler, str]] = {
            (ns.BASE, "get-config"): (self._get_config, "source filter"),
            (ns.BASE, "edit-config"): (self._edit_config, "target default-operation test-option error-option config"),
            (ns.BASE, "copy-config"): (self._copy_config, "target source"),
            (ns.BASE, "validate"): (self._validate, "source"),
            (ns.BASE, "commit"): (self._commit, ""),
            (ns.BASE, "discard-changes"): (self._discard_changes, ""),
            (ns.BASE, "lock"): (self._lock, "target"),
            (ns.BASE, "unlock"): (self._unlock, "target"),
            (ns.BASE, "close-session"): (self._close_session, ""),
            (ns.BASE, "kill-session"): (self._kill_session, "session-id"),
            (ns.NOTIFICATION, "create-subscription"): (self._subscribe, "stream filter startTime stopTime"),
            (ns.MONITORING, "get-schema"): (self._get_schema, "identifier version format"),
            (ns.YANG, "action"): (self._action, "interfaces"),
        }
        """Each with the names of its parameters."""

    async def execute(self, session: ClientSession, request: Element) -> str:
        namespace, name = split_name(request.tag)
        operation = (namespace or ns.BASE, name)
        if operation == (ns.BASE, "get"):
            _check_parameters(request, "filter")
            return _data(await self.reader.get(_filter(request), self.sessions.values()))
        if operation not in self._handlers:
            raise RpcError("operation-not-supported", f"there is no operation {quoted(name)}", layer="protocol")
        handler, parameters = self._handlers[operation]
        _check_parameters(request, parameters)
        return handler(session, request)

    # Configuration

    def _get_config(self, _: ClientSession, request: Element) -> str:
        root = self._datastores.root(_datastore(request, "source"))
        selection = _filter(request)
        return _data(selection.select(root) if selection else root)

    def _edit_config(self, session: ClientSession, request: Element) -> str:
        """Whatever the `error-option`, an edit applies whole or not at all."""
        datastores = self._datastores
        target = _datastore(request, "target")
        default: Operation = _word(request, "default-operation", _DEFAULT_OPERATIONS)
        test = _word(request, "test-option", ("test-then-set", "set", "test-only"))
        _word(request, "error-option", ("stop-on-error", "continue-on-error", "rollback-on-error"))
        datastores.require_access(target, session.session_id)
        root = datastores.edited(datastores.root(target), _required(request, "config"), default)
        if test == "test-only":
            datastores.validate(root)
            return _OK
        return self._changed(session, datastores.replace(target, root, session.session_id))

    def _copy_config(self, session: ClientSession, request: Element) -> str:
        target = _datastore(request, "target")
        if child_named(_required(request, "source"), target) is not None:
            raise RpcError("invalid-value", "the source and the target are the same", layer="protocol")
        return self._changed(session, self._datastores.replace(target, self._source(request), session.session_id))

    def _validate(self, _: ClientSession, request: Element) -> str:
        self._datastores.validate(self._source(request))
        return _OK

    def _source(self, request: Element) -> Node:
        config = child_named(_required(request, "source"), "config")
        return self._datastores.root(_datastore(request, "source")) if config is None else self._datastores.read(config)

    def _commit(self, session: ClientSession, _: Element) -> str:
        return self._changed(session, self._datastores.commit(session.session_id))

    def _discard_changes(self, session: ClientSession, _: Element) -> str:
        self._datastores.discard_changes(session.session_id)
        return _OK

    def _changed(self, session: ClientSession, revision: Revision | None) -> str:
        if revision:
            monitoring.announce_change(self._stream, session, revision)
        return _OK

    # Sessions

    def _lock(self, session: ClientSession, request: Element) -> str:
        self._datastores.lock(_datastore(request, "target"), session.session_id)
        return _OK

    def _unlock(self, session: ClientSession, request: Element) -> str:
        self._datastores.unlock(_datastore(request, "target"), session.session_id)
        return _OK

    def _close_session(self, session: ClientSession, _: Element) -> str:
        session.ending = "closed"
        self._datastores.release_locks(session.session_id)
        return _OK

    def _kill_session(self, session: ClientSession, request: Element) -> str:
        wanted = (_required(request, "session-id").text or "").strip()
        victim = next((other for other in self.sessions.values() if str(other.session_id) == wanted), session)
        if victim is session:
            raise RpcError("invalid-value", f"there is no other session {quoted(wanted)}", layer="protocol")
        victim.killed_by = session.session_id
        victim.abort("killed")
        self._datastores.release_locks(victim.session_id)
        return _OK

    def _subscribe(self, session: ClientSession, request: Element) -> str:
        _word(request, "stream", (STREAM,))
        start = _time(request, "startTime")
        stop = _time(request, "stopTime")
        if session.subscription:
            raise RpcError("in-use", "this session has a subscription", layer="protocol")
        if stop and not start:
            raise RpcError("missing-element", "a stopTime needs a startTime", layer="protocol", bad_element="startTime")
        if start and start > datetime.now(UTC):
            raise RpcError("bad-element", "the startTime is in the future", layer="protocol", bad_element="startTime")
        if start and stop and stop < start:
            raise RpcError("bad-element", "the stopTime is before the start", layer="protocol", bad_element="stopTime")
        session.subscription = Subscription(_filter(request), stop, lambda: session.abort("other"))
        self._stream.subscribe(session.session_id, session.subscription, start)
        return _OK

    # Others

    def _get_schema(self, _: ClientSession, request: Element) -> str:
        name = (_required(request, "identifier").text or "").strip()
        source = self._modules.sources.get(name) if self._modules else None
        is_yang = (text_of(request, "format") or "yang").rpartition(":")[2] == "yang"
        if not (source and is_yang and text_of(request, "version") in (None, "", source.revision)):
            cause = "no such schema" if self._modules else "no schemas, since it was started without --yang"
            raise RpcError("invalid-value", f"{quoted(name)}: the server has {cause}")
        return f'<data xmlns="{ns.MONITORING}">{escape(source.text)}</data>'

    def _action(self, _: ClientSession, request: Element) -> str:
        tune = request.find("/".join("{*}" + name for name in _TUNE_REQUEST))
        if tune is None:
            raise RpcError("operation-not-supported", f"the only action is {_TUNE_REQUEST[-1]}")
        name = _required(next(tune.iterancestors("{*}interface")), "name").text or ""
        node = self._datastores.root("running").at(INTERFACES.path(name))
        if node is None or node.text("type") != "v-ani":
            raise RpcError("data-missing", f"there is no v-ANI {quoted(name)}", INTERFACES.path(name))
        target = _required(tune, "target-channel-termination-ref").text or ""
        refusal = None
        try:
            self._driver.tune(name, target)
        except ActionError as error:
            refusal = str(error)
        status = Identity(ns.XPON_TYPES, "request-rejected" if refusal else "request-being-processed")
        output = Builder(ns.V_ANI).container("", onu_tune_request_status=status, onu_tune_request_reject_string=refusal)
        return to_xml(output.children.values())


def _data(root: Node) -> str:
    return f"<data>{to_xml(root.children.values())}</data>"


def _check_parameters(request: Element, allowed: str) -> None:
    for name in map(name_of, request):
        if name not in allowed.split():
            message = f"{name_of(request)} has no parameter {quoted(name)} on this server"
            raise RpcError("unknown-element", message, layer="protocol", bad_element=name)


def _required(request: Element, name: str) -> Element:
    parameter = child_named(request, name)
    if parameter is None:
        raise RpcError("missing-element", f"{name_of(request)} needs a {name}", layer="protocol", bad_element=name)
    return parameter


def _word(request: Element, name: str, allowed: tuple[_Word, ...]) -> _Word:
    """The first is the default."""
    text = text_of(request, name) or allowed[0]
    for word in allowed:
        if word == text:
            return word
    raise RpcError("invalid-value", f"{name} is {quoted(text)}; allowed: {', '.join(allowed)}", layer="protocol")


def _datastore(request: Element, role: str) -> Name:
    given = [name_of(child) for child in _required(request, role)]
    for name in NAMES:
        if given == [name]:
            return name
    raise RpcError("invalid-value", f"the {role} must be running or candidate", layer="protocol")


def _filter(request: Element) -> Filter | None:
    element = child_named(request, "filter")
    return None if element is None else Filter.read(element)


def _time(request: Element, name: str) -> datetime | None:
    text = text_of(request, name)
    try:
        moment = None if text is None else datetime.fromisoformat(text)
    except ValueError:
        raise RpcError("bad-element", f"{name} is no date and time", layer="protocol", bad_element=name) from None
    return moment.replace(tzinfo=moment.tzinfo or UTC) if moment else None
