"""Which search a stabilizer state gets, on which qubits and for how long."""

from collections.abc import Sequence

import cirq
import numpy as np
from scipy.sparse.csgraph import connected_components

from prepcirq.hardware.chip import Chip, chip_of
from prepcirq.hardware.regions import patch_sites
from prepcirq.linalg.paulis import Paulis
from prepcirq.runtime.effort import ENCODER_COUNTING, ENCODER_RIVALS_AND_WORK
from prepcirq.synthesis.clifford import gates as cliffords
from prepcirq.synthesis.clifford.disentangling import DecouplingLimits, decouplings
from prepcirq.synthesis.clifford.encoders.costs import Costs
from prepcirq.synthesis.clifford.encoders.search import encodings
from prepcirq.synthesis.clifford.encoders.spans import MAX_SITES
from prepcirq.synthesis.clifford.encoders.steps import encoder
from prepcirq.synthesis.interface import DRIFT, Preparation, Request, two_qubit_count
from prepcirq.synthesis.patch import patches_of

# A search gets all of its work from this width on.
_FULL_WIDTH = 24
# Counting gates may do better if the state takes more than these for each qubit: the first on
# narrow states, where one gate decides, and the second on any, since it then has no geometry.
_NARROW, _GATES_IF_NARROW, _GATES_IF_WIDE = 16, 1.25, 8


def searched(
    generators: Paulis, request: Request, promising: Sequence[cirq.Qid] | None
) -> list[Preparation]:
    """The best circuits found. `promising` is a place for each qubit that is worth a try."""
    width = generators.width
    if request.device is None or width > MAX_SITES:
        return [_by_counting(generators, request)]

    chip = chip_of(request.device)
    room = MAX_SITES if request.max_ancillas is None else width + request.max_ancillas
    # Pins that cannot be joined here are left to the compiler, which also explains a refusal.
    sites = request.pin and _region(chip, [chip.sites.get(q, -1) for q in request.pin], room)
    wanted = request.pin if (pinned := bool(sites)) else promising or ()
    sites = sites or _region(chip, patch_sites(chip, width)[0], room)
    qubits: list[cirq.Qid] = [chip.qubits[site] for site in sites]
    rivals, work = ENCODER_RIVALS_AND_WORK[request.effort]
    share = min(1, width / _FULL_WIDTH)
    found = encodings(
        generators,
        # Fewer gates win within DRIFT, which on a few qubits outweighs most of their errors.
        Costs.of(chip, sites, surcharge=20 * DRIFT / width**2),
        rivals=max(2, round(rivals * share)),
        work=work * share**3.5,
        seed=request.seed,
        layout=list(map(qubits.index, wanted)) if wanted and set(wanted) <= set(qubits) else None,
        pinned=pinned,
    )
    preparations = [
        Preparation(
            encoder(generators, layout.tolist(), steps, qubits),
            tuple(qubits[site] for site in layout),
        )
        for _, layout, steps in found
    ]
    many = width * (_GATES_IF_NARROW if width <= _NARROW else _GATES_IF_WIDE)
    if not pinned and all(two_qubit_count(each.circuit) > many for each in preparations):
        preparations.append(_by_counting(generators, request))
    return preparations


def _by_counting(generators: Paulis, request: Request) -> Preparation:
    limits = DecouplingLimits(**ENCODER_COUNTING[request.effort])
    patches = patches_of(request.device, generators.width, limits.patches)
    best, *_ = decouplings(
        generators, patches, kinds=cliffords.ALL, budget=limits, seed=request.seed
    )
    return Preparation(best.restore(), best.qubits)


def _region(chip: Chip, core: Sequence[int], size: int) -> list[int]:
    """Up to `size` sites, `core` and those nearest to it; none unless they are connected."""
    if min(core) < 0 or len(set(core)) < len(core):
        return []
    distances = chip.distances[list(core)].min(0)
    nearest = np.argsort(distances, kind="stable")[: min(size, MAX_SITES)]
    sites = sorted(nearest[np.isfinite(distances[nearest])].tolist())
    return sites if connected_components(chip.coupled[np.ix_(sites, sites)])[0] == 1 else []
