"""The user's YANG modules: validates against them with libyang, and hands them to clients."""

import hashlib
import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path as FilePath

import oopt_gnpy_libyang as libyang
from lxml import etree

from ....protocol.errors import ConfigError
from . import namespaces as ns
from .edits import Shapes
from .errors import ErrorTag, RpcError
from .text import Element, split_name, to_xml
from .tree import Node, Path, Step

MAX_FILES = 5000
MAX_FILE_BYTES = 4 * 2**20
_REQUIRED = ("ietf-interfaces", "bbf-xpon", "bbf-xponvani")
_FEATURES = {
    "ietf-netconf": "writable-running candidate rollback-on-error validate",
    "ietf-interfaces": "arbitrary-names pre-provisioning if-mib",
    "ietf-hardware": "hardware-state",
    "bbf-hardware": "interface-hardware-management interface-hardware-reference additional-hardware-configuration "
    "model-name-configuration",
    "bbf-hardware-transceivers": "optical-power-and-sensitivity-in-dbm",
    "bbf-xpon": "pon-pools channel-termination-defects channel-termination-defect-notifications",
    "bbf-xpon-onu-state": "",
    "bbf-xponvani": "configurable-v-ani-onu-id configurable-v-ani-management-gem-port-id v-ani-defect-notifications",
    "bbf-xponani": "configurable-ani-onu-id configurable-ani-management-gem-port-id",
}
"""Any other module has all its features. In these, the rest would promise state or operations that we lack."""

_COMMENTS_AND_PROSE = re.compile(
    r"""//[^\n]*|/\*.*?\*/|\b(?:description|contact|reference)\s+"(?:[^"\\]|\\.)*"|("(?:[^"\\]|\\.)*"|'[^']*')""",
    re.DOTALL,
)
_CONCATENATION = re.compile(r"""["']\s*\+\s*["']""")
_STATEMENT = re.compile(
    r"""(?<![\w:-])(module|submodule|namespace|revision|include|feature)\s+["']?([^\s"';{]+)["']?\s*[;{]"""
)
_PATH_STEP = re.compile(r"""/(?:([\w.-]+):)?([\w.-]+)((?:\[[\w.-]+=(?:'[^']*'|"[^"]*")\])*)""")
_PREDICATE = re.compile(r"""\[([\w.-]+)=(?:'([^']*)'|"([^"]*)")\]""")
_TAGS: tuple[tuple[str, ErrorTag], ...] = (
    ("No module with namespace|Missing XML namespace", "unknown-namespace"),
    ("Node .* not found|When condition|Unexpected data state node|Child element", "unknown-element"),
    ("List instance is missing its key", "missing-element"),
    ("Mandatory ", "data-missing"),
    ("Data for both cases|Duplicate instance", "bad-element"),
)
"""By how libyang's message begins."""


@dataclass(frozen=True, slots=True)
class Source:
    """One file: a module or a submodule."""

    name: str
    revision: str
    namespace: str | None
    """A submodule has none."""
    includes: tuple[str, ...]
    features: tuple[str, ...]
    text: str


@dataclass(frozen=True, slots=True)
class Module:
    """A module that is in use."""

    source: Source
    submodules: tuple[Source, ...]
    features: tuple[str, ...]


class Modules:
    """All modules in a folder and below it. Several folders may be joined by colons."""

    def __init__(self, folders: str) -> None:
        self.sources = _read_folders(folders)
        """The latest revision of each, by name."""
        self.modules: list[Module] = []
        """Those with types first, which is how a client has to load them."""
        libyang.set_log_options(libyang.LogOptions.Store)
        self._context = libyang.Context(folders, libyang.ContextOptions.DisableSearchCwd)
        for name in _REQUIRED:
            if name not in self.sources:
                raise ConfigError(f"--yang: {folders} lacks the module {name}")
        self.left_out: dict[str, str] = {}
        """Why, by the module's name."""
        for source in sorted(self.sources.values(), key=lambda source: ("-type" not in source.name, source.name)):
            if source.namespace:
                self._load(source)
        self._namespaces = {module.source.name: module.source.namespace or "" for module in self.modules}
        listed = " ".join(f"{each.source.name}@{each.source.revision}{each.features}" for each in self.modules)
        self.set_id = hashlib.sha256(listed.encode()).hexdigest()[:16]

    @property
    def warnings(self) -> list[str]:
        """One for each cause, since one missing import may keep dozens of modules out."""
        names: defaultdict[str, list[str]] = defaultdict(list)
        for name, cause in self.left_out.items():
            names[cause].append(name)
        return [f"--yang: {cause} Left out: {', '.join(left_out)}" for cause, left_out in names.items()]

    def _load(self, source: Source) -> None:
        submodules = self._submodules_of(source)
        declared = [feature for part in (source, *submodules) for feature in part.features]
        features = [name for name in declared if name in _FEATURES.get(source.name, name).split()]
        try:
            if not self._is_built_in(source):
                self._context.load_module(source.name, source.revision or None, features)
            self.modules.append(Module(source, submodules, tuple(features)))
        except libyang.Error as error:
            causes = [info.message for info in self._context.errors() if info.level == libyang.LogLevel.Error]
            self.left_out[source.name] = causes[0] if causes else str(error)
            if source.name in _REQUIRED:
                raise ConfigError(f"--yang: {source.name} does not load: {self.left_out[source.name]}") from None
        finally:
            self._context.clean_all_errors()

    @staticmethod
    def _is_built_in(source: Source) -> bool:
        return source.name in ("ietf-inet-types", "ietf-yang-types", "ietf-yang-library", "ietf-datastores")

    def _submodules_of(self, source: Source) -> tuple[Source, ...]:
        names = list(source.includes)
        for name in names:
            if name in self.sources:
                names += [inner for inner in self.sources[name].includes if inner not in names]
        return tuple(self.sources[name] for name in names if name in self.sources)

    def shapes_of(self, config: Element) -> Shapes:
        """Check the names and values in an edit, and return the keys of its lists."""
        text = "".join(_without_operations(child) for child in config)
        first = self._parse(text, libyang.ParseOptions.ParseOnly)
        shapes: dict[tuple[str, ...], tuple[str, ...]] = {}
        for top in first.siblings() if first else ():
            for node in top.children_dfs():
                if node.path.endswith("]"):
                    path = self._path_of(node.path)
                    shapes[tuple(step.name for step in path)] = tuple(key for key, _ in path[-1].keys)
        return shapes

    def validate(self, root: Node) -> None:
        """Raise `RpcError` unless a whole configuration is valid. This takes time in proportion to its size."""
        self._parse(to_xml(root.children.values()), libyang.ParseOptions.NoState)

    def _parse(self, text: str, options: libyang.ParseOptions) -> libyang.DataNode | None:
        options = options | libyang.ParseOptions.Strict | libyang.ParseOptions.NoState
        validation = libyang.ValidationOptions.NoState | libyang.ValidationOptions.Present
        try:
            return self._context.parse_data(text, libyang.DataFormat.XML, options, validation)
        except libyang.Error as error:
            causes = (info for info in self._context.errors() if info.level == libyang.LogLevel.Error)
            cause = next(causes, None)
            raise (self._refusal(cause) if cause else RpcError("operation-failed", str(error))) from None
        finally:
            self._context.clean_all_errors()

    def _refusal(self, cause: libyang.ErrorInfo) -> RpcError:
        known: list[ErrorTag] = [tag for start, tag in _TAGS if re.match(start, cause.message)]
        tag: ErrorTag = known[0] if known else "invalid-value"
        if cause.app_tag:
            tag = "data-missing" if cause.app_tag in ("instance-required", "missing-choice") else "operation-failed"
        path = self._path_of(cause.data_path or cause.schema_path or "")
        named = re.search('"([^"]*)"', cause.message)
        error = RpcError(tag, cause.message, path, app_tag=cause.app_tag)
        if tag == "unknown-namespace" and named:
            error.info["bad_namespace"] = named[1]
        elif tag.endswith("-element") and named:
            error.info["bad_element"] = path[-1].name if path and cause.message.startswith("When") else named[1]
        return error

    def _path_of(self, text: str) -> Path:
        """Read libyang's kind of path, which names a module only where it changes."""
        steps = []
        namespace = ""
        for module_name, name, predicates in _PATH_STEP.findall(text):
            namespace = self._namespaces.get(module_name, namespace)
            keys = tuple((key, single or double) for key, single, double in _PREDICATE.findall(predicates))
            steps.append(Step(namespace, name, keys))
        return tuple(steps)


def _without_operations(element: Element) -> str:
    """Write a part of an edit as plain data. What is deleted by its name alone has no value, and is left out."""
    copy = etree.fromstring(etree.tostring(element, with_tail=False))
    for inner in list(copy.iter()):
        operations = [
            value for name, value in inner.items() if split_name(name) in ((ns.BASE, "operation"), ("", "operation"))
        ]
        inner.attrib.clear()
        parent = inner.getparent()
        is_bare = not len(inner) and not (inner.text or "").strip()
        if is_bare and parent is not None and {"delete", "remove"}.intersection(operations):
            parent.remove(inner)
    return etree.tostring(copy, encoding="unicode")


def _read_folders(folders: str) -> dict[str, Source]:
    files: list[FilePath] = []
    for folder in map(FilePath, folders.split(":")):
        if not folder.is_dir():
            raise ConfigError(f"--yang: {folder} is no folder")
        files += sorted(file for file in folder.rglob("*.yang") if file.is_file())
    if len(files) > MAX_FILES:
        raise ConfigError(f"--yang: {folders} holds more than {MAX_FILES} modules; name a smaller folder")
    sources = [source for file in files if (source := _read_file(file))]
    return {source.name: source for source in sorted(sources, key=lambda source: source.revision)}


def _read_file(file: FilePath) -> Source | None:
    """Read the few statements that yang-library needs and the binding does not show."""
    try:
        if file.stat().st_size > MAX_FILE_BYTES:
            raise ConfigError(f"--yang: {file} has more than {MAX_FILE_BYTES // 2**20} MiB")
        text = file.read_text(encoding="utf-8")
    except (OSError, UnicodeError) as error:
        raise ConfigError(f"--yang: cannot read {file}: {error}") from None
    bare = _COMMENTS_AND_PROSE.sub(lambda found: found[1] or "", text)
    statements = _STATEMENT.findall(_CONCATENATION.sub("", bare))

    def arguments(*keywords: str) -> tuple[str, ...]:
        return tuple(argument for keyword, argument in statements if keyword in keywords)

    if not (names := arguments("module", "submodule")):
        return None
    namespace = next(iter(arguments("namespace")), None)
    revision = max(arguments("revision"), default="")
    return Source(names[0], revision, namespace, arguments("include"), arguments("feature"), text)
