"""Puts decompositions on the chip, with swaps only where they must be, and picks the best."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from prepcirq.compiler.decompose.variants import Decomposition
from prepcirq.compiler.ir.program import CZ, Program
from prepcirq.compiler.native.idling import exposure, protected_from_decay
from prepcirq.compiler.native.lowering import lowered
from prepcirq.compiler.native.scheduling import Schedule, scheduled
from prepcirq.compiler.optimise.simplification import simplified
from prepcirq.compiler.route import layouts, regions
from prepcirq.compiler.route.embedding import Pattern, could_embed, embed
from prepcirq.compiler.route.layouts import RoutingLimits
from prepcirq.compiler.route.moves import moves_for
from prepcirq.compiler.route.routing import Placed
from prepcirq.errors import DeviceError
from prepcirq.hardware.chip import Chip
from prepcirq.hardware.layout import qubit_label
from prepcirq.hardware.regions import patch_around
from prepcirq.runtime import progress
from prepcirq.runtime.effort import COMPILER, ROUTING


@dataclasses.dataclass(frozen=True)
class CompilerEffort:
    """What an effort level buys in the compiler.

    Attributes:
        all_constructions: Whether to try every construction of a multi-controlled gate.
        routed: How many of their decompositions are routed.
        work_per_gate: Scales `routing`, so that a circuit's compile time follows its length. A
            preparation is not scaled: a short one takes longer to find than to route.
        embeddings: The width of the beam that looks for the best sites.
        simulated: A preparation's state is followed up to this many qubits, and this many
            amplitudes times gates.
    """

    all_constructions: bool
    routed: int
    routing: RoutingLimits
    work_per_gate: int
    embeddings: int
    simulated: tuple[int, int]


EFFORTS = {
    level: CompilerEffort(routing=RoutingLimits(**ROUTING[level]), **fields)
    for level, fields in COMPILER.items()
}
# An ancilla has to save this many gates: it decays, and it doubles the cost of a simulation.
_ANCILLA_PRICE = 0.4


@dataclasses.dataclass(frozen=True, kw_only=True)
class PlacementProblem:
    """What is asked of a placement. Qubits are numbered as in the reading.

    Attributes:
        kept: How many of the first qubits need a place even if no gate touches them.
        sampled: The qubits whose readout error counts.
        pins: The site where a qubit must end, or with `pins_at_start` where it must start.
        given: The site that each qubit names, if they are all qubits of the chip.
        capacity: The most sites to use.
    """

    chip: Chip
    effort: CompilerEffort
    seed: int
    from_zero: bool
    kept: int
    sampled: list[int]
    pins: dict[int, int]
    pins_at_start: bool
    given: np.ndarray | None
    capacity: int

    def pinned_wires(self, placed: Placed) -> dict[int, int]:
        wires = placed.initial if self.pins_at_start else placed.final
        return {int(wires[qubit]): site for qubit, site in self.pins.items()}

    @property
    def island(self) -> int:
        """How many connected sites there are: around the pins, or else at most."""
        sizes, pins = np.bincount(self.chip.islands), list(self.pins.values())
        return int(sizes[self.chip.islands[pins[0]]] if pins else sizes.max())


@dataclasses.dataclass(frozen=True)
class Placement:
    """A native schedule whose wire w is on sites[w]. Dropped qubits start and end on wire -1."""

    schedule: Schedule
    sites: np.ndarray
    initial: np.ndarray
    final: np.ndarray
    error: float

    @property
    def price(self) -> float:
        return _price(self.schedule.program)


def best_placement(decompositions: list[Decomposition], problem: PlacementProblem) -> Placement:
    """The fewest entanglers, and among equals the least modelled error."""
    options = sorted(
        (_compact(_unplaced(d), problem) for d in decompositions),
        key=lambda o: _price(o[0].program),
    )
    found: list[Placement] = []
    unembedded = []
    for placed, wires in options:
        if found and _price(placed.program) > min(other.price for other in found):
            break
        named = problem.given is not None and wires.max(initial=-1) < len(problem.given)
        known = problem.given[wires] if named and problem.given is not None else None
        if _may_embed(placed.program, problem.chip) and (
            placement := _on_best_sites(_lowered(placed, problem), problem, known)
        ):
            found.append(placement)
        else:
            unembedded.append(placed)
    routes: list[tuple[Placed, np.ndarray]] = []
    for rank, placed in enumerate(unembedded[: problem.effort.routed]):
        prices = [other.price for other in found] + [_price(p.program) for p, _ in routes]
        # Without a triangle of couplers, a CCZ takes more than its six CZs.
        floor = _price(placed.program) + (problem.chip.bipartite and placed.program.has_ccz)
        if not prices or floor < min(prices) - 1e-9:
            routes += _routed(placed, problem, _routing_limits(placed.program, problem, rank))
    least = min((_price(placed.program) for placed, _ in routes), default=0)
    for placed, sites in routes:
        if _price(placed.program) == least and (
            placement := _on_best_sites(placed, problem, sites)
        ):
            found.append(placement)
    if not found:
        raise _no_room(options[0][0].program.width, problem)
    return min(found, key=lambda placement: (placement.price, placement.error))


def _price(program: Program) -> float:
    return program.entanglers + _ANCILLA_PRICE * program.width


def _unplaced(decomposition: Decomposition) -> Placed:
    return Placed(decomposition.program, np.arange(len(decomposition.ends)), decomposition.ends)


def _lowered(placed: Placed, problem: PlacementProblem) -> Placed:
    program = lowered(placed.program, problem.chip.device.entangler_name)
    return dataclasses.replace(placed, program=program)


def _compact(placed: Placed, problem: PlacementProblem) -> tuple[Placed, np.ndarray]:
    """Without the wires that nothing needs. Also returns the old numbers of the others."""
    program = placed.program
    needed = np.zeros(program.width, bool)
    needed[program.used_wires()] = needed[placed.final[: problem.kept]] = True
    wires = np.flatnonzero(needed)
    if len(wires) < program.width:
        names = np.append(np.where(needed, np.cumsum(needed) - 1, -1), -1)
        placed = dataclasses.replace(placed, program=program.select(needed[program.ops[:, 1]]))
        placed = placed.moved(names, len(wires))
    return placed, wires


def _uses(program: Program) -> np.ndarray:
    a, b = program.ops[program.kinds >= CZ, 1:3].T
    counts = np.bincount(a * program.width + b, minlength=program.width**2)
    table = counts.reshape(program.width, program.width)
    return table + table.T


def _may_embed(program: Program, chip: Chip) -> bool:
    fits = program.width <= len(chip.qubits) and not program.has_ccz
    return fits and could_embed(_uses(program), chip)


def _on_best_sites(
    placed: Placed, problem: PlacementProblem, known: np.ndarray | None
) -> Placement | None:
    """Schedules a native program, and finds the sites where it suffers least."""
    chip, vectors = problem.chip, None
    schedule = scheduled(placed.program, from_zero=problem.from_zero)
    width, uses = placed.program.width, _uses(schedule.program)
    widest, most_work = problem.effort.simulated
    affordable = width <= widest and len(schedule.moments) << width <= most_work
    if problem.from_zero and chip.device.noise is not None and affordable and uses.any():
        schedule, vectors = protected_from_decay(schedule, chip)
    exposed = exposure(schedule, chip, vectors, placed.initial[: 0 if problem.from_zero else None])
    # A coupler's error already counts its qubits' average decay during the gate.
    busy = uses.sum(axis=1) * chip.device.two_qubit_ns
    costs = (
        np.outer(exposed.relaxation - busy / 2, chip.relaxation_rates)
        + np.outer(exposed.dephasing - busy, chip.dephasing_rates)
        + np.outer(exposed.pulses, chip.pulse_errors)
    )
    costs[placed.final[problem.sampled]] += chip.readout_errors
    for wire, site in problem.pinned_wires(placed).items():
        costs[wire, np.arange(len(chip.qubits)) != site] = np.inf
    pattern = Pattern(uses, costs)
    sites = embed(pattern, chip, problem.effort.embeddings, known)
    if sites is None:
        return None
    return Placement(schedule, sites, placed.initial, placed.final, pattern.error(sites, chip))


def _routing_limits(program: Program, problem: PlacementProblem, rank: int) -> RoutingLimits:
    """The work for the decomposition of that rank. The later ones seldom win, and get less."""
    limits = problem.effort.routing
    if problem.from_zero:
        return limits
    return limits.scaled(problem.effort.work_per_gate * program.entanglers // (1 + rank))


def _routed(
    placed: Placed, problem: PlacementProblem, limits: RoutingLimits
) -> Iterator[tuple[Placed, np.ndarray]]:
    """Native programs whose gates are all on couplers, each with the sites of its wires."""
    chip, program = problem.chip, placed.program
    progress.status(f"Routing {program.entanglers:,} two-qubit gates")
    moves = moves_for(chip.device.entangler_name, program.has_ccz)
    roomy = program.width + max(2, program.width // 4)
    joined, room = _joined(problem) if problem.pins else [], min(problem.capacity, problem.island)
    if room < program.width:
        return
    if problem.pins:
        patch = patch_around(chip, joined, min(room, max(roomy, len(joined))))
        region = regions.region_of(chip, patch)
        pins = problem.pinned_wires(placed)
        if problem.pins_at_start:
            route = layouts.routed_from(program, region, pins, moves, limits, problem.seed)
        else:
            route = layouts.routed_from(
                program.mirrored(), region, pins, moves, limits, problem.seed
            ).mirrored()
        routes = [(route, region)]
    else:
        sizes = sorted({min(room, size) for size in (program.width, program.width + 1, roomy)})
        shapes = [regions.roundest_patches(chip, size) for size in sizes]
        patches = [row[rank] for rank in range(4) for row in shapes[::-1] if rank < len(row)]
        areas = [regions.region_of(chip, patch) for patch in patches[: limits.trials]]
        routes = layouts.routed(program, areas, moves, limits, problem.seed)
    for route, region in routes:
        initial = np.append(route.initial, -1)[placed.initial]
        final = np.append(route.final, -1)[placed.final]
        empty = np.ones(route.program.width, bool)
        if not problem.from_zero:
            empty[initial] = False
        short = simplified(route.program.starting_in_zero(np.flatnonzero(empty)))
        compact, wires = _compact(_lowered(Placed(short, initial, final), problem), problem)
        yield compact, region.sites[wires]


def _joined(problem: PlacementProblem) -> list[int]:
    chip, pins = problem.chip, list(problem.pins.values())
    joined = regions.joining_sites(chip, pins)
    if len(joined) > problem.capacity:
        between = ", ".join(qubit_label(chip.qubits[s]) for s in joined if s not in pins)
        raise DeviceError(
            f"The pinned qubits do not touch, and closing the gap at {between} takes more "
            "ancillas than are allowed. Allow more, or pin neighbours."
        )
    return joined


def _no_room(width: int, problem: PlacementProblem) -> DeviceError:
    return DeviceError(
        f"The circuit needs {width} connected qubits, and {problem.chip.device.name} has "
        f"{problem.island}{' around the pinned ones' if problem.pins else ''}. "
        "Use a larger device, or exclude fewer qubits."
    )
