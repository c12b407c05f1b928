"""Every preparation method, by name."""

import functools
import importlib

from prepcirq.errors import OptionError, unknown_name
from prepcirq.synthesis.interface import Method

# Each of these modules has a tuple METHODS. They load on first use, so one method alone is cheap.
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
    "methods.mps",
    "methods.fit",
)


@functools.cache
def all_methods() -> tuple[Method, ...]:
    """The papers' methods, then the others."""
    modules = [importlib.import_module(f"prepcirq.{name}") for name in _MODULES]
    return tuple(method for module in modules for method in module.METHODS)


def get_method(name: str) -> Method:
    """The method of that name.

    Raises:
        OptionError: If there is none, with the nearest name.
    """
    by_name = {method.name: method for method in all_methods()}
    if name not in by_name:
        raise OptionError(unknown_name("method", str(name), by_name))
    return by_name[name]
