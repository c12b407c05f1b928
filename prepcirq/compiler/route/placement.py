"""Puts drafts on the chip, with swaps only where they must be, and picks the best."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from prepcirq.compiler.decompose.variants import Draft
from prepcirq.compiler.ir.program import CZ, Program
from prepcirq.compiler.native.idling import exposure, polarised
from prepcirq.compiler.native.lowering import lowered
from prepcirq.compiler.native.scheduling import Schedule, scheduled
from prepcirq.compiler.optimise.simplification import simplified
from prepcirq.compiler.route import layouts, regions
from prepcirq.compiler.route.embedding import Pattern, could_embed, embed
from prepcirq.compiler.route.layouts import Budget
from prepcirq.compiler.route.moves import moves_for
from prepcirq.compiler.route.routing import Placed
from prepcirq.errors import DeviceError
from prepcirq.hardware.chip import Chip
from prepcirq.hardware.layout import qubit_label
from prepcirq.runtime import progress
from prepcirq.runtime.effort import Effort

_BEAM_WIDTHS = {"fast": 256, "normal": 1500, "high": 8000}
_BUDGETS = {
    "fast": Budget(8_000, trials=3, finalists=1, trial_width=4, final_width=4, widest=6),
    "normal": Budget(150_000, trials=30, finalists=4, trial_width=4, final_width=12, widest=48),
    "high": Budget(1_500_000, trials=96, finalists=6, trial_width=16, final_width=32, widest=192),
}
# A preparation's state is followed up to this many qubits, and this many amplitudes times gates.
_SIMULATED = {"fast": (12, 1 << 23), "normal": (16, 1 << 25), "high": (20, 1 << 29)}
# A circuit's work follows its length, and so does its compile time. A preparation gets the plain
# budget: a short one takes longer to find than to route, and a long one seldom wins.
_WORK_PER_GATE = {"fast": 250, "normal": 250, "high": 20_000}
_ROUTED_DRAFTS = {"fast": 1, "normal": 3, "high": 8}
# An ancilla has to save this many gates: it decays, and it doubles the cost of a simulation.
_ANCILLA_PRICE = 0.4


@dataclasses.dataclass(frozen=True, kw_only=True)
class Wishes:
    """What is asked of a placement. Qubits are numbered as in the reading.

    Attributes:
        kept: How many of the first qubits need a place even if no gate touches them.
        sampled: The qubits whose readout error counts.
        pins: The site where a qubit must end.
        given: The site that each qubit names, if they are all qubits of the chip.
        capacity: The most sites to use.
    """

    chip: Chip
    effort: Effort
    seed: int
    from_zero: bool
    kept: int
    sampled: list[int]
    pins: dict[int, int]
    given: np.ndarray | None
    capacity: int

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


def best_placement(drafts: list[Draft], wishes: Wishes) -> Placement:
    """The fewest entanglers, and among equals the least modelled error."""
    options = sorted(
        (_compact(_unplaced(d), wishes) for d in drafts), key=lambda o: _price(o[0].program)
    )
    found: list[Placement] = []
    unembedded = []
    for placed, wires in options:
        if found and _price(placed.program) > min(other.price for other in found):
            break
        named = wishes.given is not None and wires.max(initial=-1) < len(wishes.given)
        known = wishes.given[wires] if named and wishes.given is not None else None
        if _may_embed(placed.program, wishes.chip) and (
            placement := _settled(_lowered(placed, wishes), wishes, known)
        ):
            found.append(placement)
        else:
            unembedded.append(placed)
    routes: list[tuple[Placed, np.ndarray]] = []
    for rank, placed in enumerate(unembedded[: _ROUTED_DRAFTS[wishes.effort]]):
        prices = [other.price for other in found] + [_price(p.program) for p, _ in routes]
        # Without a triangle of couplers, a CCZ takes more than its six CZs.
        floor = _price(placed.program) + (wishes.chip.bipartite and placed.program.has_ccz)
        if not prices or floor < min(prices) - 1e-9:
            routes += _routed(placed, wishes, _budget(placed.program, wishes, rank))
    least = min((_price(placed.program) for placed, _ in routes), default=0)
    for placed, sites in routes:
        if _price(placed.program) == least and (placement := _settled(placed, wishes, sites)):
            found.append(placement)
    if not found:
        raise _no_room(options[0][0].program.width, wishes)
    return min(found, key=lambda placement: (placement.price, placement.error))


def _price(program: Program) -> float:
    return program.entanglers + _ANCILLA_PRICE * program.width


def _unplaced(draft: Draft) -> Placed:
    return Placed(draft.program, np.arange(len(draft.ends)), draft.ends)


def _lowered(placed: Placed, wishes: Wishes) -> Placed:
    program = lowered(placed.program, wishes.chip.device.entangler_name)
    return dataclasses.replace(placed, program=program)


def _compact(placed: Placed, wishes: Wishes) -> tuple[Placed, np.ndarray]:
    """Without the wires that nothing needs. Also returns the old numbers of the others."""
    program = placed.program
    needed = np.zeros(program.width, bool)
    needed[program.used_wires()] = needed[placed.final[: wishes.kept]] = True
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


def _settled(placed: Placed, wishes: Wishes, known: np.ndarray | None) -> Placement | None:
    """Schedules a native program, and finds the sites where it suffers least."""
    chip, schedule, vectors = wishes.chip, scheduled(placed.program), None
    width, uses = placed.program.width, _uses(schedule.program)
    widest, most_work = _SIMULATED[wishes.effort]
    affordable = width <= widest and len(schedule.moments) << width <= most_work
    if wishes.from_zero and chip.device.noise is not None and affordable and uses.any():
        schedule, vectors = polarised(schedule, chip)
    exposed = exposure(schedule, chip, vectors, placed.initial[: 0 if wishes.from_zero else None])
    # A coupler's error already counts its qubits' average decay during the gate.
    busy = uses.sum(axis=1) * chip.device.two_qubit_ns
    costs = (
        np.outer(exposed.relaxation - busy / 2, chip.relaxation_rates)
        + np.outer(exposed.dephasing - busy, chip.dephasing_rates)
        + np.outer(exposed.pulses, chip.pulse_errors)
    )
    costs[placed.final[wishes.sampled]] += chip.readout_errors
    for qubit, site in wishes.pins.items():
        others = np.arange(len(chip.qubits)) != site
        costs[placed.final[qubit], others] = np.inf
    pattern = Pattern(uses, costs)
    sites = embed(pattern, chip, _BEAM_WIDTHS[wishes.effort], known)
    if sites is None:
        return None
    return Placement(schedule, sites, placed.initial, placed.final, pattern.error(sites, chip))


def _budget(program: Program, wishes: Wishes, rank: int) -> Budget:
    """The work for the draft of that rank. The later ones seldom win, and get less."""
    budget = _BUDGETS[wishes.effort]
    if wishes.from_zero:
        return budget
    return budget.scaled(_WORK_PER_GATE[wishes.effort] * program.entanglers // (1 + rank))


def _routed(placed: Placed, wishes: Wishes, budget: Budget) -> Iterator[tuple[Placed, np.ndarray]]:
    """Native programs whose gates are all on couplers, each with the sites of its wires."""
    chip, program = wishes.chip, placed.program
    progress.status(f"Routing {program.entanglers:,} two-qubit gates")
    moves = moves_for(chip.device.entangler_name, program.has_ccz)
    roomy = program.width + max(2, program.width // 4)
    joined, room = _joined(wishes) if wishes.pins else [], min(wishes.capacity, wishes.island)
    if room < program.width:
        return
    if wishes.pins:
        region = regions.region_around(chip, joined, min(room, max(roomy, len(joined))))
        ends = {int(placed.final[qubit]): site for qubit, site in wishes.pins.items()}
        routes = [(layouts.routed_to(program, region, ends, moves, budget, wishes.seed), region)]
    else:
        sizes = sorted({min(room, size) for size in (program.width, program.width + 1, roomy)})
        shapes = [regions.regions(chip, size) for size in sizes]
        areas = [row[rank] for rank in range(4) for row in shapes[::-1] if rank < len(row)]
        routes = layouts.routed(program, areas, moves, budget, wishes.seed)
    for route, region in routes:
        initial = np.append(route.initial, -1)[placed.initial]
        final = np.append(route.final, -1)[placed.final]
        empty = np.ones(route.program.width, bool)
        if not wishes.from_zero:
            empty[initial] = False
        short = simplified(route.program.starting_in_zero(np.flatnonzero(empty)))
        compact, wires = _compact(_lowered(Placed(short, initial, final), wishes), wishes)
        yield compact, region.sites[wires]


def _joined(wishes: Wishes) -> list[int]:
    chip, pins = wishes.chip, list(wishes.pins.values())
    joined = regions.joining_sites(chip, pins)
    if len(joined) > wishes.capacity:
        between = ", ".join(qubit_label(chip.qubits[s]) for s in joined if s not in pins)
        raise DeviceError(
            f"The pinned qubits do not touch, and closing the gap at {between} takes more "
            "ancillas than are allowed. Allow more, or pin neighbours."
        )
    return joined


def _no_room(width: int, wishes: Wishes) -> DeviceError:
    return DeviceError(
        f"The circuit needs {width} connected qubits, and {wishes.chip.device.name} has "
        f"{wishes.island}{' around the pinned ones' if wishes.pins else ''}. "
        "Use a larger device, or exclude fewer qubits."
    )
