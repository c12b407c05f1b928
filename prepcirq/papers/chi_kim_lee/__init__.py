"""Simon's problem and period finding, with and without initialising the auxiliary register.

Source: Chi, Kim and Lee, "Quantum algorithms without initializing the auxiliary qubits".

The ordinary algorithms need the oracle's output register in |0⟩. The initialization-free forms call
the oracle twice, around a phase that depends on a random w. They work whatever the register holds,
pure, mixed or entangled, and give it back unchanged. w is drawn afresh for each shot, since only
the average over w is the ordinary distribution.

```python
import cirq
from prepcirq.hidden_subgroup import Oracle, find_period, simon_circuit, solve_simon

oracle = Oracle.from_table([0, 1, 2, 3, 2, 3, 0, 1])  # f(x) = f(x ⊕ 110).
print(simon_circuit(oracle, w=3))

partners = cirq.NamedQubit.range(2, prefix="partner")
entangled = cirq.Circuit(cirq.H.on_each(partners), map(cirq.CNOT, partners, oracle.outputs))
solution = solve_simon(oracle, register=entangled, shots=20)
assert solution.answer == 0b110 and solution.register_fidelity > 1 - 1e-9

assert find_period([0, 1] * 4, device="willow_pink", effort="fast").answer == 2
```

Without a device, one simulated register serves every shot. With `device=` or `sampler=`, the
circuit `register` is run again for each shot, as it must be on hardware. Decoding tolerates wrong
outcomes. The best guess is then checked against f classically, and `answer` is None if it fails.

## Departures from the paper

- In period finding, U_w must also negate y. Otherwise the register ends in |y + 2f(x)⟩, although
  the histogram looks right either way.
- Simon's problem has n − 1 independent outcomes, not n.
- The inner sums of Eqs. 11, 18 and 20 have ⌈(N − x)/r⌉ terms. As printed, the probabilities for N =
  4 and r = 2 add up to 2.5.
- The leftmost bit is the most significant, as in Cirq. The paper's bits are little-endian.
"""

from prepcirq.papers.chi_kim_lee.circuits import period_circuit, simon_circuit
from prepcirq.papers.chi_kim_lee.oracle import Oracle
from prepcirq.papers.chi_kim_lee.solving import Solution, find_period, solve_simon

__all__ = ["Oracle", "Solution", "find_period", "period_circuit", "simon_circuit", "solve_simon"]
