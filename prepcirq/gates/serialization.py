"""Reading Cirq JSON that holds prepcirq's gates: `cirq.read_json(path, resolvers=RESOLVERS)`."""

import functools
import importlib
import pkgutil
from collections.abc import Iterator

import cirq
import cirq_google  # noqa: F401  It adds its own gates to the default resolvers.

from prepcirq.gates.base import JSON_NAMESPACE, CustomGate


def json_resolver(cirq_type: str) -> type[CustomGate] | None:
    """The gate class that a `cirq_type` names, or None if it is not one of prepcirq's."""
    namespace, _, name = cirq_type.rpartition(".")
    if namespace != JSON_NAMESPACE:
        return None
    _import_gate_modules()
    for gate in _descendants(CustomGate):
        if gate.__name__ == name:
            return gate
    # A gate of a higher layer is among the top-level names, which load on first use.
    exported = getattr(importlib.import_module(JSON_NAMESPACE), name, None)
    return exported if isinstance(exported, type) and issubclass(exported, CustomGate) else None


RESOLVERS = (json_resolver, *cirq.DEFAULT_RESOLVERS)


@functools.cache
def _import_gate_modules() -> None:
    """A gate is known by its class's name alone, so that stored circuits outlive a move."""
    for name in ("prepcirq.gates", "prepcirq.papers"):
        for module in pkgutil.walk_packages(importlib.import_module(name).__path__, f"{name}."):
            importlib.import_module(module.name)


def _descendants(cls: type[CustomGate]) -> Iterator[type[CustomGate]]:
    for child in cls.__subclasses__():
        yield child
        yield from _descendants(child)
