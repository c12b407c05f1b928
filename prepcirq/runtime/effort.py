"""What each effort level buys, in every search and simulation. Work is counted, never timed.

Each row gives its value at fast, normal and high effort.
"""

from typing import Any, Literal, TypeVar, cast, get_args

from prepcirq.errors import OptionError, unknown_name

Effort = Literal["fast", "normal", "high"]
Value = TypeVar("Value")


def checked_effort(effort: str) -> Effort:
    if effort not in get_args(Effort):
        raise OptionError(unknown_name("effort", str(effort), get_args(Effort)))
    return cast(Effort, effort)


def _row(fast: Value, normal: Value, high: Value) -> dict[Effort, Value]:
    return {"fast": fast, "normal": normal, "high": high}


def _fields(**rows: tuple[Any, Any, Any]) -> dict[Effort, dict[str, Any]]:
    """The arguments of a class, whose docstring says what each one means."""
    return _row(*({name: row[level] for name, row in rows.items()} for level in range(3)))


# ---- The pipeline
# How many times too high a formula may be, if its method does not say.
FORMULA_SLACK = _row(2.5, 2.5, 5.0)
REFINED_CIRCUITS = _row(0, 1, 3)
# Whether `mps` and `schmidt` always look for a better order of the qubits.
REORDERS_QUBITS = _row(False, True, True)

# ---- `mps`, `schmidt` and `symmetric`
MPS_BOND_CAPS = _row((1, 2, 3, 4), (1, 2, 3, 4, 6, 8), (1, 2, 3, 4, 5, 6, 8, 12, 16))
# Multiples of a typical coupler's error, as the price of a CZ.
MPS_PRICES = _row((1.5,), (0.5, 1.5, 4.0), (0.25, 0.5, 1.0, 1.5, 2.5, 4.0))
MPS_ATTEMPTS = _row(1, 4, 12)
# Constructions this near to the fewest CZs may win by their depth.
SYMMETRIC_NEAR = _row(1.0, 1.25, 1.5)
# `isometries.Synthesis`. A fit's time grows as the cube of its conditions: 1,024 take about half a
# second. A Shannon decomposition has very many leaves, so each must be quicker.
ISOMETRIES = _fields(
    max_conditions=(1024, 2048, 4096),
    max_leaf_conditions=(128, 512, 2048),
    pruning_starts=(0, 8, 24),
)

# ---- `fit`
# Whether it searches over layouts and patterns of gates, or fits brickwork once.
FIT_SEARCHES = _row(False, True, True)
# Its `WorkLimit`, whose work is this multiple of what the state's width is given.
FIT = _fields(work=(0.025, 1.0, 36.0), trials_per_gate=(2.5, 300, 3000), patience=(2, 3, 6))

# ---- `layered` and `givens`
# Rows of SIMD vectors for each qubit: to grow the families, and to refine one finalist.
LAYERED_GROWTH = _row(2e6, 1.2e7, 1e8)
LAYERED_REFINEMENT = _row(5e5, 1e7, 1e8)
LAYERED_FINALISTS = _row(1, 2, 4)
GIVENS_WORK = _row(1e7, 6e7, 1e9)
GIVENS_CURVE_POINTS = _row(1, 3, 8)

# ---- `sparse`, for its `_MergeLimits`
SPARSE = _fields(
    attempts=(1, 4, 8),
    work=(4e4, 1.2e6, 1.2e7),
    widest=(16, 512, 4096),
    tries=(1, 4, 12),
    truncations=(2, 4, 8),
    filling=(1, 0.25, 1),
)

# ---- `affine` and tapering
GHZ_ROOTS = _row(3, 128, 1024)
GRAPH_EMBEDDINGS = _row(128, 1024, 4096)
# How many searches for a low-error encoder compete, and the work of all of them.
ENCODER_RIVALS_AND_WORK = _row((2, 1e7), (32, 1.5e9), (128, 1.2e10))
# `DecouplingLimits`, for an encoder with few gates.
ENCODER_COUNTING = _fields(
    patches=(1, 6, 12),
    layouts=(32, 256, 512),
    eliminations=(1, 4, 12),
    roots=(6, 24, 64),
    work=(2e5, 2e7, 2e8),
)
# `DecouplingLimits`, for tapering.
TAPERING = _fields(
    patches=(1, 4, 8),
    layouts=(16, 128, 512),
    eliminations=(1, 2, 6),
    roots=(6, 16, 64),
    work=(5e4, 3e6, 5e7),
)

# ---- ESQUID's search for groups
SQUID_EXHAUSTIVE_NODES = _row(2_000, 50_000, 1_000_000)
SQUID_ROUNDS_PER_GROUP = _row(0, 10, 100)
SQUID_MAX_ROUNDS = _row(0, 400, 6_000)

# ---- The compiler
# `CompilerEffort`, and its `RoutingLimits`.
COMPILER = _fields(
    all_constructions=(False, True, True),
    routed=(1, 3, 8),
    work_per_gate=(250, 250, 20_000),
    embeddings=(256, 1500, 8000),
    simulated=((12, 1 << 23), (16, 1 << 25), (20, 1 << 29)),
)
ROUTING = _fields(
    work=(8_000, 150_000, 1_500_000),
    trials=(4, 30, 96),
    finalists=(1, 4, 6),
    trial_width=(4, 4, 16),
    final_width=(4, 12, 32),
    widest=(6, 48, 192),
)

# ---- Verification and noisy simulation, whose work is counted in nominal nanoseconds
# The share of its usual work after which the verifier gives up on a wide circuit that noise drowns.
PATIENCE_IF_FUTILE = _row(0.04, 0.04, 1.0)
EQUIVALENCE_WORK_NS = _row(5 * 10**8, 2 * 10**9, 6 * 10**10)
# The noisy back ends' `Limits`, and their `Allowance`.
NOISY_SIMULATION = _fields(
    exact_work=(300 * 4**12, 1_500 * 4**12, 40_000 * 4**12),
    truncation=(3e-3, 1e-3, 1e-4),
    max_bond=(48, 64, 160),
)
NOISY_SAMPLING = _fields(
    standard_error=(0.01, 0.005, 0.001),
    work_ns=(2 * 10**9, 5 * 10**9, 6 * 10**10),
)
