"""The content of `edit-config`: reads it against the model, and merges it into a tree as RFC 6241, 7.2 has it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, cast, get_args

from . import namespaces as ns
from .errors import RpcError, quoted
from .model import NAMESPACES, ROOT, STORED_LEAF_LISTS, STORED_LIST_KEYS
from .schema import Spec
from .text import Element, child_named, name_of, split_name
from .tree import EMPTY, Identity, Node, Path, Step
from .values import identity_in

Operation = Literal["merge", "replace", "create", "delete", "remove", "none"]
Shapes = Mapping[tuple[str, ...], tuple[str, ...]]
"""The keys of the lists in an edit, by the names on the way to each, as modules give them. A leaf-list has `.`."""

MAX_VALUE_CHARACTERS = 4096
_OPERATIONS = get_args(Operation)[:-1]
_REMOVALS = ("delete", "remove")
_ANCHOR = re.compile(r"""=\s*(['"])(.*?)\1""")


@dataclass(slots=True)
class Edit:
    """One element of an edit."""

    step: Step
    operation: Operation
    spec: Spec | None
    """None for a node that is only stored, unless it is named in the model."""
    value: str | Identity | None = None
    children: list["Edit"] = field(default_factory=list)
    insert: str | None = None
    """Where a list entry goes: `first`, `last`, or `before` or `after` the entry whose keys are `anchor`."""
    anchor: tuple[str, ...] = ()

    @property
    def is_declared(self) -> bool:
        return self.spec is not None and self.spec.kind != "stored"


def read_edit(config: Element, default: Operation, shapes: Shapes | None = None) -> Edit:
    """Read a `config` element. With `shapes`, modules have vouched for it, and what we do not know is stored."""
    root = Edit(EMPTY.step, default, ROOT)
    _Reader(shapes).read_children(config, root, ())
    return root


class _Reader:
    """Checks the names and values in an edit, which needs no look at the datastore."""

    def __init__(self, shapes: Shapes | None) -> None:
        self._shapes = shapes

    def read_children(self, element: Element, edit: Edit, path: Path) -> None:
        edit.children = [self._read(child, edit, path) for child in element]
        cases: dict[str, str] = {}
        seen: set[Step] = set()
        for child in edit.children:
            if child.operation in _REMOVALS:
                continue
            name = child.step.name
            if child.spec and child.spec.case and cases.setdefault(*child.spec.case) != name:
                message = f"{name} and {cases[child.spec.case[0]]} exclude each other"
                raise RpcError("bad-element", message, (*path, child.step), bad_element=name)
            if child.step in seen and not (child.step.keys or (child.is_declared and child.value is None)):
                message = f"{name} is given twice" + ("" if child.is_declared else "; if it is a list, use --yang")
                raise RpcError("bad-element", message, (*path, child.step), bad_element=name)
            seen.add(child.step)

    def _read(self, element: Element, parent: Edit, parent_path: Path) -> Edit:
        step = Step(*split_name(element.tag))
        path = (*parent_path, step)
        edit = Edit(step, parent.operation, self._spec_of(parent, path))
        _read_attributes(element, edit, path)
        keys = self._keys_of(element, edit, path)
        is_leaf = edit.spec.kind.startswith("leaf") if edit.spec and edit.is_declared else not len(element)
        if is_leaf:
            if keys or edit.operation not in _REMOVALS or (element.text or "").strip():
                edit.value = self._value_of(element, edit, path)
            if keys:
                edit.step = step._replace(keys=((".", _plain(edit.value)),))
            return edit
        if (element.text or "").strip():
            raise RpcError("bad-element", f"{step.name} holds elements, not text", path, bad_element=step.name)
        edit.step = step._replace(keys=tuple((key, self._key_of(element, edit, key, path)) for key in keys))
        self.read_children(element, edit, (*parent_path, edit.step))
        if keys:
            edit.children.sort(key=lambda child: not _is_key(child, edit))
        return edit

    def _spec_of(self, parent: Edit, path: Path) -> Spec | None:
        namespace, name, _ = path[-1]
        spec = parent.spec.child(path[-1]) if parent.spec else None
        if spec or namespace in ns.STORED or self._shapes is not None:
            return spec
        if namespace not in NAMESPACES:
            message = f"no module has the namespace {quoted(namespace)}"
            raise RpcError("unknown-namespace", message, path[:-1], bad_element=name, bad_namespace=namespace)
        if parent.is_declared:
            raise RpcError("unknown-element", f"there is no node {quoted(name)} here", path, bad_element=name)
        return None

    def _keys_of(self, element: Element, edit: Edit, path: Path) -> tuple[str, ...]:
        name = edit.step.name
        if edit.spec and edit.is_declared:
            return (".",) if edit.spec.kind == "leaf-list" else edit.spec.keys
        if self._shapes is not None:
            return self._shapes.get(tuple(step.name for step in path), ())
        if not len(element):
            return (".",) if name in STORED_LEAF_LISTS else ()
        key = STORED_LIST_KEYS.get(name, "name")
        return () if child_named(element, key) is None else (key,)

    def _key_of(self, element: Element, entry: Edit, key: str, path: Path) -> str:
        step = Step(entry.step.namespace, key)
        leaf = next((child for child in element if split_name(child.tag) == step[:2]), None)
        if leaf is None:
            raise RpcError("missing-element", f"{name_of(element)} lacks its key, {key}", path, bad_element=key)
        edit = Edit(step, "merge", entry.spec.child(step) if entry.spec else None)
        return _plain(self._value_of(leaf, edit, (*path, step)))

    def _value_of(self, element: Element, edit: Edit, path: Path) -> str | Identity:
        text = element.text or ""
        name = edit.step.name
        if len(element):
            raise RpcError("unknown-element", f"{name} is a leaf", path, bad_element=name_of(element[0]))
        if len(text) > MAX_VALUE_CHARACTERS:
            raise RpcError("too-big", f"a value has up to {MAX_VALUE_CHARACTERS} characters", path)
        if edit.spec and edit.is_declared:
            try:
                return edit.spec.type(text, lambda prefix: element.nsmap.get(prefix))
            except ValueError as wanted:
                if self._shapes is None:
                    raise RpcError("invalid-value", f"{name} is {quoted(text)}; allowed: {wanted}", path) from None
                edit.spec = None
        may_be_identity = ":" in text and name not in ("name", "description", "alias")
        return (may_be_identity and identity_in(text, element.nsmap.get)) or (text if text.strip() else "")


def _read_attributes(element: Element, edit: Edit, path: Path) -> None:
    for attribute, given in element.items():
        value = str(given)
        namespace, name = split_name(attribute)
        about = {"bad_attribute": name, "bad_element": edit.step.name}
        allowed: tuple[str, ...] = ()
        if name == "operation" and namespace in (ns.BASE, ""):
            allowed = _OPERATIONS
            edit.operation = cast(Operation, value)
        elif name == "insert" and namespace == ns.YANG:
            allowed = ("first", "last", "before", "after")
            edit.insert = value
        elif namespace == ns.YANG and name in ("key", "value"):
            edit.anchor = tuple(found[2] for found in _ANCHOR.finditer(value[:512])) if name == "key" else (value,)
        else:
            message = f"there is no attribute {quoted(name)}"
            raise RpcError("unknown-attribute", message, path, layer="protocol", app_tag=None, **about)
        if allowed and value not in allowed:
            message = f"{name} is {quoted(value)}; allowed: {', '.join(allowed)}"
            raise RpcError("bad-attribute", message, path, layer="protocol", app_tag=None, **about)


def _plain(value: str | Identity | None) -> str:
    return value.name if isinstance(value, Identity) else value or ""


def _is_key(child: Edit, entry: Edit) -> bool:
    return child.step.namespace == entry.step.namespace and any(child.step.name == key for key, _ in entry.step.keys)


def merge(root: Node, edit: Edit) -> Node:
    """Return the tree that an edit makes of another. Raises `RpcError`; `root` is left as it is in any case."""
    return _merge_children(EMPTY if edit.operation == "replace" else root, root, edit, ())


def _merge_children(base: Node, old: Node, edit: Edit, path: Path) -> Node:
    """`base` is what the children are merged into. `old` decides what exists, also where it is being replaced."""
    children = dict(base.children)
    for child in edit.children:
        step = child.step
        if _is_key(child, edit):
            children.setdefault(step, _leaf(child))
            continue
        is_repeated = base is not old and step in children
        existing = children.get(step) if base is old or is_repeated else old.children.get(step)
        if is_repeated and child.operation == "replace":  # a container that comes in parts is replaced only once
            child = replace(child, operation="merge")
        node = _apply(existing, child, (*path, step))
        if node is None:
            children.pop(step, None)
            continue
        if child.spec and child.spec.case and edit.spec:
            children = _without_other_cases(children, edit.spec, child.spec.case)
        children[step] = node
        if child.insert:
            children = _moved(children, child, (*path, step))
    return base.with_children(children)


def _apply(old: Node | None, edit: Edit, path: Path) -> Node | None:
    name = edit.step.name
    is_plain_container = edit.spec is not None and edit.spec.kind == "container" and not edit.spec.has_presence
    if edit.operation == "create" and old:
        raise RpcError("data-exists", f"this {name} exists already", path)
    if old is None and (edit.operation == "delete" or (edit.operation == "none" and edit.step.keys)):
        raise RpcError("data-missing", f"there is no such {name}", path)
    if edit.operation in _REMOVALS:
        return None
    if not edit.children and (edit.operation == "none" or (edit.operation == "merge" and old and old.children)):
        return old
    if edit.value is not None:
        return _leaf(edit)
    fresh = Node(edit.step, is_declared=edit.is_declared)
    node = _merge_children(fresh if old is None or edit.operation == "replace" else old, old or fresh, edit, path)
    only_removes = not edit.is_declared and old is None
    return node if node.children or not (is_plain_container or only_removes) else None


def _leaf(edit: Edit) -> Node:
    namespace = edit.value.namespace if isinstance(edit.value, Identity) else None
    return Node(edit.step, None, _plain(edit.value), namespace, edit.is_declared)


def _without_other_cases(children: dict[Step, Node], parent: Spec, case: tuple[str, str]) -> dict[Step, Node]:
    def is_rival(step: Step) -> bool:
        spec = parent.child(step)
        return bool(spec and spec.case and spec.case[0] == case[0] and spec.case != case)

    return {step: node for step, node in children.items() if not is_rival(step)}


def _moved(children: dict[Step, Node], edit: Edit, path: Path) -> dict[Step, Node]:
    """Put a list entry where its `insert` attribute wants it."""
    order = [step for step in children if step != edit.step]
    siblings = [place for place, step in enumerate(order) if step[:2] == edit.step[:2]]
    if edit.insert in ("before", "after"):
        siblings = [place for place in siblings if tuple(value for _, value in order[place].keys) == edit.anchor]
        if not siblings:
            message = f"the entry to insert {edit.insert} does not exist"
            about = {"bad_attribute": "insert", "bad_element": edit.step.name}
            raise RpcError("bad-attribute", message, path, layer="protocol", app_tag="missing-instance", **about)
    if not siblings:
        return children
    order.insert(siblings[0] if edit.insert in ("first", "before") else siblings[-1] + 1, edit.step)
    return {step: children[step] for step in order}
