"""States that are given under named keys, in a dict, a JSON object or a file of named arrays."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from prepcirq.errors import TargetError
from prepcirq.targets.amplitudes import complex_array, shown
from prepcirq.targets.limits import checked_width
from prepcirq.targets.readers.context import Context
from prepcirq.targets.readers.values import amplitude_of, numbers_within
from prepcirq.targets.target import Target


def structured_target(entries: Mapping[Any, Any], context: Context) -> Target | None:
    """The state, if exactly one key names a kind of state and no other holds a list."""
    if not any(key in entries for key in KINDS):
        return None
    lists = {k for k, v in entries.items() if isinstance(v, list | tuple | Mapping | np.ndarray)}
    for key in lists & KINDS.keys():
        read, companions = KINDS[key]
        if lists <= {key, *companions}:
            if others := [shown(other) for other in entries if other not in (key, *companions)]:
                context.notes.append(f"Read {shown(key)}, and left out {', '.join(others[:5])}.")
            return read(
                entries[key], context, **{k: entries[k] for k in companions if k in entries}
            )
    return None


def read_tensors(tensors: Any, context: Context, axes: str | None = None) -> Target:
    arrays = [complex_array(numbers_within(tensor)) for tensor in _listed(tensors)]
    if any(array.ndim == 4 for array in arrays):  # Entries are [re, im], also at ends of rank 2.
        for at, array in enumerate(arrays):
            short_end = at in (0, len(arrays) - 1) and array.ndim == 3 and 1 not in array.shape
            if array.shape[-1:] == (2,) and (array.ndim == 4 or short_end):
                arrays[at] = array[..., 0] + 1j * array[..., 1]
    return Target.from_mps(arrays, axes=context.axes or axes)


def read_orbitals(given: Any, context: Context, spin_order: str | None = None) -> Target:
    """One matrix, or with a spin order two: as a pair, or under the keys alpha and beta."""
    spin_order = context.spin_order or spin_order
    if isinstance(given, Mapping) and given.keys() == {"alpha", "beta"}:
        given = given["alpha"], given["beta"]
    elif spin_order is None or len(_listed(given)) != 2:
        return Target.from_orbitals(_matrix(given), spin_order=spin_order)
    return Target.from_orbitals(*map(_matrix, given), spin_order=spin_order)


def read_hamiltonian(
    given: Any, context: Context, particles: Any = None, spin_order: str | None = None
) -> Target:
    counts = context.take_electrons() or np.ravel(np.array(particles, object)).tolist()
    if counts == [None]:
        raise TargetError(
            "A Hamiltonian needs a number of particles: give the key particles, or --electrons N "
            "(electrons=N in Python)."
        )
    numbers = complex_array([amplitude_of(count, "particles") for count in counts]).tolist()
    whole = [int(n.real) if n == round(n.real) else c for n, c in zip(numbers, counts, strict=True)]
    return Target.from_quadratic_hamiltonian(
        _matrix(given) if isinstance(given, list | tuple) else given,
        whole[0] if len(whole) == 1 else whole,
        spin_order=context.spin_order or spin_order,
    )


def graph_state(edges: Any) -> Target:
    """The graph state on the qubits 0 to the highest that an edge names."""
    pairs = complex_array(edges)
    if pairs.shape[1:] != (2,) or not pairs.size or np.any(pairs != np.abs(pairs.real.round())):
        raise TargetError("A graph is a list of edges between qubits counted from 0, as [[0, 1]].")
    import networkx

    graph = networkx.empty_graph(checked_width(int(pairs.real.max()) + 1))
    graph.add_edges_from(pairs.real.astype(int).tolist())
    return Target.from_graph(graph)


def _code(checks: Any, _: Context, state: Any = None, **logicals: Any) -> Target:
    if not logicals and state is None:
        return Target.from_stabilizers(_listed(checks))
    given = (logicals.get(key, ()) for key in ("logical_z", "logical_x"))
    z, x = (each if isinstance(each, list | tuple | np.ndarray) else [each] for each in given)
    state = str(state) if type(state) is int and state in (0, 1) else state
    return Target.from_code(_listed(checks), z, x, state=state)


def _symmetric(given: Any, _: Context) -> Target:
    return Target.from_symmetric([amplitude_of(c, k) for k, c in enumerate(_listed(given))])


def _matrix(rows: Any) -> Any:
    if isinstance(rows, np.ndarray):
        return rows
    return [[amplitude_of(a, f"row {k}") for a in _listed(r)] for k, r in enumerate(_listed(rows))]


def _listed(given: Any) -> list[Any]:
    if not isinstance(given, list | tuple) and not getattr(given, "ndim", 0):
        raise TargetError(f"There is {shown(given)} where a list belongs. Check the brackets.")
    return list(given)


_LOGICAL = ("logical_z", "logical_x", "state")
# For each key, its reader and the keys that may come with it.
KINDS: dict[str, tuple[Callable[..., Target], tuple[str, ...]]] = {
    "stabilizers": (_code, _LOGICAL),
    "checks": (_code, _LOGICAL),
    "mps": (read_tensors, ("axes",)),
    "symmetric": (_symmetric, ()),
    "graph": (lambda edges, _: graph_state(edges), ()),
    "slater": (read_orbitals, ("spin_order",)),
    "hamiltonian": (read_hamiltonian, ("particles", "spin_order")),
}
KEYS = {*KINDS, *(key for _, companions in KINDS.values() for key in companions)}
