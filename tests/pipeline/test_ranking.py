import cirq

import prepcirq
from prepcirq.methods import Preparation, Request
from prepcirq.pipeline import evaluate, ranking


def test_a_sampled_figure_overrules_the_estimate_only_by_a_margin(monkeypatch):
    line = tuple(cirq.LineQubit.range(24))
    target = prepcirq.as_target(f"0.8|{'0' * 24}> + 0.6|{'1' * 24}>")
    spread = [cirq.ry(1.287).on(line[0]), *map(cirq.CNOT, line, line[1:])]
    cat, branch = (
        evaluate(Preparation(cirq.FrozenCircuit(gates), line), target, effort="fast")
        for gates in (spread, cirq.I.on_each(line))
    )
    loose = Request(max_infidelity=1)
    assert ranking.best([branch, cat], loose) is cat

    # The estimates are now close, and the branch's is the lower.
    estimates = {cat: 0.66, branch: 0.64}
    monkeypatch.setattr(ranking, "estimate", estimates.__getitem__)
    for sampled, winner in ((0.635, cat), (0.6, branch)):
        monkeypatch.setattr(ranking, "_simulated", {cat: sampled, branch: 0.64}.__getitem__)
        assert ranking.best([branch, cat], loose) is winner
