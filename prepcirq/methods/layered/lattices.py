"""Recognises a lattice in a state's correlations, whatever the order of its qubits."""

import math

import numpy as np

from prepcirq.hardware.chip import Chip

_BEAM_WIDTH = 256
# How much an error as large as a typical coupler's counts against one typical link of the lattice.
_ERROR_WEIGHT = 0.1


def lattice_places(chip: Chip, weights: np.ndarray, at_least: float) -> list[int] | None:
    """A site of the chip for each qubit, so that couplers join much of `weights`.

    None if they cannot join `at_least`. The shape is found on a flawless grid and then moved to
    its best place. It is also sought on the chip itself, where it can bend around dead qubits.
    """
    width = len(weights)
    if np.sort(weights)[:, -4:].sum() / 2 <= at_least:
        return None
    side = 2 * math.isqrt(4 * width) + 1
    grid = np.indices((side, side)).reshape(2, -1).T
    cells = _placed(weights, grid, _apart(grid) == 1, [len(grid) // 2])
    if cells is None or np.sum(weights * (_apart(grid[cells]) == 1)) / 2 <= at_least:
        return None
    points = np.array([(qubit.row, qubit.col) for qubit in chip.qubits])
    options = _copies(grid[cells], points)
    if (grown := _placed(weights, points, chip.coupled, list(range(len(points))))) is not None:
        options.append(grown)

    def merit(places: np.ndarray) -> float:
        among = np.ix_(places, places)
        errors = np.where(chip.coupled[among], chip.coupler_errors[among], 0) / chip.typical_error
        waiting = chip.idle_errors[places].mean() / np.median(chip.idle_errors + 1e-30)
        return np.sum(weights * chip.coupled[among] * (1 - _ERROR_WEIGHT * (errors + waiting)))

    return max(options, key=merit).tolist() if options else None


def _apart(points: np.ndarray) -> np.ndarray:
    return np.abs(points[:, None] - points).sum(axis=2)


def _copies(shape: np.ndarray, points: np.ndarray) -> list[np.ndarray]:
    """Every way to lay the shape on the points: turned, mirrored and shifted."""
    site_at = {(row, column): site for site, (row, column) in enumerate(points.tolist())}
    copies = []
    for turned in (shape - shape[0], (shape - shape[0])[:, ::-1]):
        for signs in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
            for moved in (turned * signs + points[:, None]).tolist():
                if all((row, column) in site_at for row, column in moved):
                    copies.append(np.array([site_at[row, column] for row, column in moved]))
    return copies


def _placed(
    weights: np.ndarray, points: np.ndarray, coupled: np.ndarray, starts: list[int]
) -> np.ndarray | None:
    """A beam search that adds the qubit most bound to those placed, beside one of them."""
    order = [int(weights.sum(axis=1).argmax())]
    # Diagonal neighbours count a little, which tells a corner from a straight run early on.
    squares = np.square(points[:, None] - points).sum(axis=2)
    closeness = coupled + 0.25 * (squares == 2)
    beam, scores = np.array(starts)[:, None], np.zeros(len(starts))
    taken, touched = np.eye(len(points), dtype=bool)[starts], coupled[starts]
    while len(order) < len(weights):
        pull = weights[order].sum(axis=0)
        pull[order] = -1
        qubit = int(pull.argmax())
        partners = np.argsort(-weights[qubit, order], kind="stable")[:8]
        gains = np.einsum(
            "p,bps->bs", weights[qubit, order][partners], closeness[beam[:, partners]]
        )
        rows, sites = np.nonzero(touched & ~taken)
        if not len(rows):
            return None
        totals = scores[rows] + gains[rows, sites]
        kept = np.argsort(-totals, kind="stable")[:_BEAM_WIDTH]
        rows, sites, scores = rows[kept], sites[kept], totals[kept]
        beam, taken = np.column_stack([beam[rows], sites]), taken[rows]
        touched = touched[rows] | coupled[sites]
        taken[np.arange(len(sites)), sites] = True
        order.append(qubit)
    return beam[0, np.argsort(order)]
