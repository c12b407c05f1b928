"""Every method and refiner, by name. Listing them loads none of them, nor Cirq."""

import functools
import importlib
from typing import TYPE_CHECKING, Any

from prepcirq.errors import OptionError, unknown_name

if TYPE_CHECKING:
    from prepcirq.synthesis.interface import Method, Refiner

# Each method's name, its module and its summary. The module has the method in a tuple METHODS, and
# may have a tuple REFINERS. Methods that search run in this order.
# fmt: off
CATALOGUE = {
    "ventura-martinez": ("papers.ventura_martinez",
        "Equal magnitudes with any phases, one term at a time, on 2n + 1 qubits"),
    "ventura-martinez-modified": ("papers.ventura_martinez",
        "Equal magnitudes with any phases, one term at a time, on n + 2 qubits"),
    "squid": ("papers.squid",
        "Amplitudes ±1, one phase group at a time, on up to 2n + 1 qubits"),
    "squid-modified": ("papers.squid",
        "Amplitudes ±1, one phase group at a time, on n + 2 qubits"),
    "esquid": ("papers.squid",
        "Amplitudes ±1, one generalized phase group at a time, on up to 2n + 1 qubits"),
    "esquid-modified": ("papers.squid",
        "Amplitudes ±1, one generalized phase group at a time, on n + 2 qubits"),
    "grover": ("papers.grover",
        "Any state, by amplitude amplification, with certainty"),
    "grover-heralded": ("papers.grover",
        "Any state, by amplitude amplification, when its ancilla reads 0"),
    "azuma": ("papers.azuma",
        "Symmetric states, and others with few distinct amplitudes, from the uniform state"),
    "long-sun": ("papers.long_sun",
        "Any state, by uniformly controlled rotations and without ancillas"),
    "givens": ("methods.givens",
        "Slater determinants, exact or approximate, by rotations of neighbouring modes"),
    "schmidt": ("methods.schmidt",
        "Any state, split in two with an isometry on each half; cheaper at low rank"),
    "affine": ("methods.affine",
        "GHZ, code, graph and other stabilizer states, as Clifford circuits on couplers"),
    "sparse": ("methods.sparse",
        "Few terms at any width, merged pair by pair on the couplers"),
    "symmetric": ("methods.symmetric",
        "W, Dicke and other permutation-symmetric states, from n + 1 coefficients"),
    "layered": ("methods.layered",
        "Shallow approximate circuits for chains and lattices of 11 to 105 qubits"),
    "mps": ("methods.mps",
        "Low entanglement along a line, exact or truncated; generic states up to 11 qubits"),
    "fit": ("methods.fit",
        "Numerical synthesis in native gates: any state up to 10 qubits"),
}
# fmt: on


def all_methods() -> "tuple[Method, ...]":
    """The papers' methods, then the others."""
    return tuple(map(get_method, CATALOGUE))


@functools.cache
def all_refiners() -> "tuple[Refiner, ...]":
    modules = dict.fromkeys(module for module, _ in CATALOGUE.values())
    return tuple(refiner for module in modules for refiner in _declared(module, "REFINERS"))


def get_method(name: str) -> "Method":
    """The method of that name.

    Raises:
        OptionError: If there is none, with the nearest name.
    """
    if name not in CATALOGUE:
        raise OptionError(unknown_name("method", str(name), CATALOGUE))
    module, summary = CATALOGUE[name]
    [method] = (each for each in _declared(module, "METHODS") if each.name == name)
    method.summary = summary
    return method


def _declared(module: str, kind: str) -> tuple[Any, ...]:
    return getattr(importlib.import_module(f"prepcirq.{module}"), kind, ())


def split_name(name: str) -> "tuple[Method, Refiner | None]":
    """The method and the refiner that a name such as `sparse` or `sparse+fit` asks for."""
    for refiner in all_refiners():
        if name.endswith(f"+{refiner.name}"):
            method = get_method(name.removesuffix(f"+{refiner.name}"))
            if method.from_paper:
                raise OptionError(
                    f"{method.name} stays as its paper has it, so {refiner.name} does not shorten "
                    f"it. Ask for {method.name} or for {refiner.name}."
                )
            return method, refiner
    return get_method(name), None
