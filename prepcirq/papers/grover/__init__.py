"""Any superposition by amplitude amplification.

Source: Grover, "Synthesis of quantum superpositions by quantum computation", Phys. Rev. Lett. 85,
1334 (2000).

Hadamards (U₁) and an oracle (U₂) give |0⟩|x⟩ the amplitude f(x)/√N, where N = 2^n and |f| ≤ 1.
Amplitude amplification then drives the ancilla to 0. With u = ‖f‖/√N = sin θ, k iterations succeed
with probability sin²((2k + 1)θ), and the state is exact whenever the ancilla reads 0. So a flat f
is cheap and a peaked one is dear. An iteration costs about min(2^n, 6mn) + 6n CZs for m terms.

- `grover` scales f down a little, so that ⌈π/(4θ) − ½⌉ iterations succeed with certainty.
- `grover-heralded` is the paper's form. It takes ⌊π/(4θ)⌋ iterations and succeeds with at least
  max(u², 1 − u²). Its fidelities are those of the shots that pass the herald.

f comes from a table, or from your own circuit for U₂. Up to 22 qubits that circuit is simulated,
which checks it and finds ‖f‖. If the norm is unknown, use `synthesize_by_trials`.

```python
import cirq
from prepcirq.methods import grover

made = grover.synthesize([1, 1j, -0.5, 0], exact=False, iterations=2)
assert abs(made.success_probability - 3249 / 4096) < 1e-9

ancilla, *x = cirq.LineQubit.range(4)
turns = cirq.Circuit(cirq.ry(0.4 * 2**k)(ancilla).controlled_by(x[2 - k]) for k in range(3))
cosine = grover.AmplitudeOracle.from_circuit(turns, ancilla=ancilla, inputs=x)  # cos(x/5).
print(grover.synthesize_by_trials(cosine, seed=1).iterations)

print(grover.sample_distribution([1, 2, 3, 4], 10))
print(grover.amplify(cirq.Circuit(cirq.ry(0.9).on_each(x)), ["11*", "011"]).iterations)
```

`synthesize` and `amplify` return the `preparation`, its `iterations`, the `scale` on f and the
`success_probability`. `synthesize_by_trials` returns each trial's `iterations`, and the last
trial's `preparation` and `sample`.

## Departures from the paper

- The paper prescribes π/(4u) iterations, from a solution for small u. Rounding that can overshoot:
  f = (1, 0, 0, 0) would get k = 2 and succeed with ¼.
- U₂ is given only on an ancilla in |0⟩. Here it is `[[f, −s·e^(iφ)], [s, r]]`, for f = r·e^(iφ) and
  s = √(1 − r²). The phases then drop out of U₂⁻¹·I_t·U₂, which for a table is one rotation.
- The paper has no schedule for an unknown norm. Here k is uniform below a bound that grows by 6/5
  after each failure, up to √N, so the total stays O(1/u).
- Section II repeats −I_t W I₀ W, with which a search among four never exceeds ¼. Here −I₀ W I_t W
  is repeated, and then W applied.
"""

from prepcirq.papers.grover.amplification import amplify
from prepcirq.papers.grover.oracle import AmplitudeOracle
from prepcirq.papers.grover.running import sample_distribution, synthesize_by_trials
from prepcirq.papers.grover.synthesis import METHODS as METHODS
from prepcirq.papers.grover.synthesis import synthesize

__all__ = [
    "AmplitudeOracle",
    "amplify",
    "sample_distribution",
    "synthesize",
    "synthesize_by_trials",
]
