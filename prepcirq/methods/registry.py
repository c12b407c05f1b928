"""Every method and refiner, by name."""

import functools
import importlib
from typing import Any

from prepcirq.errors import OptionError, unknown_name
from prepcirq.synthesis.interface import Method, Refiner

# Each of these modules has a tuple METHODS, a tuple REFINERS, or both. Methods that search run in
# this order.
_MODULES = (
    "papers.ventura_martinez",
    "papers.squid",
    "papers.grover",
    "papers.azuma",
    "papers.long_sun",
    "methods.schmidt",
    "methods.affine",
    "methods.sparse",
    "methods.symmetric",
    "methods.layered",
    "methods.mps",
    "methods.fit",
)


@functools.cache
def all_methods() -> tuple[Method, ...]:
    """The papers' methods, then the others."""
    methods = _declared("METHODS")
    for method in methods:  # Until these declare it themselves.
        kind = type(method)
        if method.name == "affine":
            kind.clifford = kind.always_exact = True
    return methods


@functools.cache
def all_refiners() -> tuple[Refiner, ...]:
    return _declared("REFINERS")


def _declared(kind: str) -> tuple[Any, ...]:
    modules = [importlib.import_module(f"prepcirq.{name}") for name in _MODULES]
    return tuple(each for module in modules for each in getattr(module, kind, ()))


def get_method(name: str) -> Method:
    """The method of that name.

    Raises:
        OptionError: If there is none, with the nearest name.
    """
    by_name = {method.name: method for method in all_methods()}
    if name not in by_name:
        raise OptionError(unknown_name("method", str(name), by_name))
    return by_name[name]


def split_name(name: str) -> tuple[Method, Refiner | None]:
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
