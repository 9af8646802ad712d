"""The constraints of the model that hold between nodes. Only the entries that a revision touches are looked at."""

from .errors import RpcError, quoted
from .model import DESCRIPTORS, INTERFACES, REFERRING_TABLES
from .revision import Reference, Revision, references_in, spec_at
from .schema import Spec
from .text import MAX_ELEMENTS
from .tree import EMPTY, Node, Path, Step


def check(revision: Revision) -> None:
    """Raise `RpcError` unless the revision's tree is valid."""
    check_size(revision.size)
    root = revision.root
    to_follow: dict[Path, None] = {}
    for path, old, new in revision.changes:
        if new and (spec := spec_at(path)):
            _check_nodes(new, spec, path, new.text("type") if INTERFACES.holds(path) else None)
            to_follow[path] = None
        if new and DESCRIPTORS.holds(path):
            _check_rates(new, path)
        if old and (new is None or new.text("type") != old.text("type")):
            for table in REFERRING_TABLES:
                to_follow |= dict.fromkeys(revision.referrers(path, table.name))
    for path in to_follow:
        for reference in references_in(root.at(path), path):
            _check_reference(root, reference)


def check_size(nodes: int) -> None:
    if nodes > MAX_ELEMENTS:
        raise RpcError("resource-denied", f"a datastore holds up to {MAX_ELEMENTS:,} nodes")


def must(holds: bool, message: str, path: Path) -> None:
    """Refuse as for a YANG `must` statement."""
    if not holds:
        raise RpcError("operation-failed", message, path, app_tag="must-violation")


def _check_nodes(node: Node, spec: Spec, path: Path, interface_type: str | None) -> None:
    for step, child in node.children.items():
        inner = spec.child(step)
        if inner is None or not child.children:
            continue
        if inner.interface_types and interface_type not in (None, *inner.interface_types):
            message = f"an interface of type {interface_type} has no {step.name}"
            raise RpcError("unknown-element", message, (*path, step), bad_element=step.name)
        _check_nodes(child, inner, (*path, step), interface_type)
    for inner in spec.children:
        step = Step(inner.namespace or "", inner.name)
        if step in node.children:
            continue
        if inner.is_mandatory:
            raise RpcError("data-missing", f"{spec.name} needs a {inner.name}", (*path, step))
        is_implied = not inner.interface_types or interface_type in inner.interface_types
        if inner.kind == "container" and is_implied and not (inner.has_presence or inner.case):
            _check_nodes(EMPTY, inner, (*path, step), interface_type)


def _check_reference(root: Node, reference: Reference) -> None:
    target = root.at(reference.target)
    step = reference.target[-1]
    named = f"{step.name} {quoted(step.keys[0][1])}"
    if target is None:
        raise RpcError("data-missing", f"there is no {named}", reference.leaf, app_tag="instance-required")
    if reference.interface_types:
        wanted = " or ".join(reference.interface_types)
        must(target.text("type") in reference.interface_types, f"{named} is no {wanted}", reference.leaf)


def _check_rates(descriptor: Node, path: Path) -> None:
    guaranteed = (descriptor.number("fixed-bandwidth") or 0) + (descriptor.number("assured-bandwidth") or 0)
    maximum = descriptor.number("maximum-bandwidth") or 0
    must(maximum >= guaranteed, "the maximum bandwidth is less than the fixed and the assured together", path)
    if descriptor.text("additional-bw-eligibility-indicator") == "none":
        must(maximum == guaranteed, "without additional bandwidth, the maximum is the fixed plus the assured", path)
