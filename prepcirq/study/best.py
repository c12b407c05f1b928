"""`best` is a choice among methods, and so never behind one of them."""

import collections
from collections.abc import Iterable

from prepcirq.study.rows import CIRCUIT_COLUMNS, Row

BEST = "best"


def improved_best_rows(rows: Iterable[Row]) -> list[Row]:
    """The rows of `best` that a listed method beat, with that method's circuit in them.

    `prepare` may pass over such a circuit: it prefers fewer gates among nearly equal fidelities,
    keeps to Clifford circuits for stabilizer states, and runs no paper's method.
    """
    by_case: dict[tuple[object, ...], list[Row]] = collections.defaultdict(list)
    for row in rows:
        if row["status"] == "ok" and row["noisy_fidelity"] is not None:
            by_case[row["target"], row["device"], row["noise_scale"], row["seed"]].append(row)
    improved = []
    for rivals in by_case.values():
        best = next((row for row in rivals if row["method"] == BEST), None)
        if best and _score(leader := max(rivals, key=_score)) > _score(best):
            circuit = {name: leader[name] for name in CIRCUIT_COLUMNS}
            improved.append(best | circuit | {"taken_from": leader["method"]})
    return improved


def _score(row: Row) -> tuple[bool, float]:
    passing = row["success_probability"] or 1.0
    return row["ideal_fidelity"] is not None, round(row["noisy_fidelity"] * passing, 12)
