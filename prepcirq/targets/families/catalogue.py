"""The families, and how their parameters are read."""

import inspect
import math
import re
from collections.abc import Callable

import numpy as np

from prepcirq.errors import TargetError, TooLargeError, unknown_name
from prepcirq.targets.amplitudes import shown
from prepcirq.targets.families.densities import lognormal, normal
from prepcirq.targets.families.ramsey import ramsey
from prepcirq.targets.forms.symmetric import class_sizes
from prepcirq.targets.limits import check_term_count, check_vector_size, checked_width, count_text
from prepcirq.targets.readers.numbers import parse_number
from prepcirq.targets.readers.structured import graph_state
from prepcirq.targets.target import Target


def ghz(n: int) -> Target:
    return Target.from_symmetric([1, *[0] * (n - 1), 1])


def w(n: int) -> Target:
    return dicke(n, 1)


def dicke(n: int, k: int) -> Target:
    if k > n:
        raise TargetError(f"A Dicke state of {n} qubits has at most {n} ones, not {count_text(k)}.")
    return Target.from_symmetric(np.arange(n + 1) == k)


def uniform(n: int, terms: int | None = None) -> Target:
    """Equal amplitudes on the first `terms` basis states, or on all."""
    if terms is None or terms == 1 << n:
        return Target.from_symmetric(np.sqrt(class_sizes(n)))
    _check_fit(terms, n)
    if terms <= 4096:
        return Target.from_terms(dict.fromkeys(range(terms), 1), n)
    # A chain that compares an index with the last one, bit by bit.
    tied, below, tensors = 0, 1, []
    for last_bit in map(int, f"{terms - 1:0{n}b}"):
        tensor = np.zeros((2, 2, 2))
        tensor[tied, last_bit, tied] = tensor[below, :, below] = 1
        tensor[tied, 0, below] = last_bit
        tensors.append(tensor)
    return Target.from_mps([tensors[0][:1], *tensors[1:-1], tensors[-1].sum(2, keepdims=True)])


def random(n: int, seed: int = 0, terms: int | None = None) -> Target:
    """A Haar-random state, on all basis states or on `terms` of them drawn at random."""
    # The legacy generator is the one whose numbers NumPy promises never to change.
    generator = np.random.RandomState(np.random.MT19937(seed))
    if terms is None:
        if n > 24:
            raise TooLargeError(f"A random state of {n} qubits needs a limit, as in terms=100.")
        check_vector_size(1 << n)
        return Target.from_vector(generator.standard_normal(2 << n).view(complex))
    _check_fit(terms, n)
    check_term_count(terms)
    if 4 * terms >= 1 << n:
        indices = dict.fromkeys(generator.permutation(1 << n)[:terms].tolist())
    else:
        indices = {}
        while len(indices) < terms:
            indices[int.from_bytes(generator.bytes(n // 8 + 1)) % (1 << n)] = None
    amplitudes = generator.standard_normal(2 * terms).view(complex)
    return Target.from_terms(dict(zip(indices, amplitudes, strict=True)), n)


def _check_fit(terms: int, n: int) -> None:
    if not 1 <= terms <= 1 << n:
        raise TargetError(
            f"{n} qubits hold from 1 to {count_text(1 << n)} terms, not {count_text(terms)}."
        )


def _symmetric(words: list[str]) -> Target:
    return Target.from_symmetric([parse_number(word) for word in words])


def _graph(words: list[str]) -> Target:
    if not all(re.fullmatch(r"[0-9]{1,6} ?- ?[0-9]{1,6}", word) for word in words):
        raise TargetError("Write each edge as two qubits counted from 0, such as 0-1.")
    return graph_state([[int(end) for end in word.split("-")] for word in words])


_WITH_PARAMETERS: dict[str, Callable[..., Target]] = {
    family.__name__: family
    for family in (ghz, w, dicke, ramsey, uniform, normal, lognormal, random)
}
_WITH_A_LIST: dict[str, Callable[[list[str]], Target]] = {
    "symmetric": _symmetric,
    "stabilizers": Target.from_stabilizers,
    "graph": _graph,
}
# Each family with an example of its use.
FAMILIES = {
    "ghz": "ghz:5",
    "w": "w:5",
    "dicke": "dicke:6,3",
    "symmetric": "symmetric:1,0,2,0,1",
    "ramsey": "ramsey:6",
    "uniform": "uniform:7,terms=100",
    "normal": "normal:8,mean=0,sd=1,low=-4,high=4",
    "lognormal": "lognormal:8,mu=0,sigma=0.5,low=0,high=5",
    "random": "random:6,seed=1,terms=10",
    "stabilizers": "stabilizers:XXX,ZZI,IZZ",
    "graph": "graph:0-1,1-2",
}


def from_family(name: str, parameters: str) -> Target:
    """The state `name:parameters`. Parameters go by position or as `key=value`."""
    family = name.lower()
    if family not in FAMILIES:
        raise TargetError(unknown_name("family", name[:40], FAMILIES))
    words = [word.strip() for word in parameters.split(",")]
    try:
        if family in _WITH_A_LIST:
            return _WITH_A_LIST[family](words)
        build = _WITH_PARAMETERS[family]
        return build(**_arguments(inspect.signature(build), words))
    except TargetError as error:
        message = str(error)
        raise TargetError(
            f"{message[0].upper()}{message[1:]} For example: {FAMILIES[family]}"
        ) from None


def _arguments(signature: inspect.Signature, words: list[str]) -> dict[str, float]:
    names = list(signature.parameters)
    arguments: dict[str, float] = {}
    for position, word in enumerate(words):
        key, _, text = (part.strip() for part in word.rpartition("="))
        if not key and position >= len(names):
            raise TargetError(f"there are too many parameters. They are {', '.join(names)}.")
        key = key.lower() or names[position]
        if key not in names:
            raise TargetError(unknown_name("parameter", key[:40], names))
        if key in arguments:
            raise TargetError(f"the parameter {key} is given twice.")
        is_real = "float" in str(signature.parameters[key].annotation)
        arguments[key] = _real(key, text) if is_real else _whole(key, text)
    for key, parameter in signature.parameters.items():
        if parameter.default is parameter.empty and key not in arguments:
            raise TargetError(f"the parameter {key} is missing.")
    checked_width(arguments["n"])
    return arguments


def _whole(key: str, text: str) -> int:
    if not re.fullmatch("[0-9]{1,302}", text):
        raise TargetError(f"the parameter {key} must be a whole number, not {shown(text)}.")
    return int(text)


def _real(key: str, text: str) -> float:
    if (value := parse_number(text)).imag or math.fabs(value.real) > 1e150:
        raise TargetError(f"the parameter {key} must be real and below 1e150, not {shown(text)}.")
    return value.real
