"""Partially entangled states from the uniform one, by phase shifts and inversion about average.

Source: Azuma, "Building partially entangled states with Grover's amplitude amplification process"
(2000).

Basis states of one amplitude form a class. A classical trace leads from the target down to the
uniform state: a step R̃DR makes the two smallest amplitudes equal, and steps RπD bring that within
reach when it is not. The circuit is the trace run backwards. D is the inversion about the average.
For each phase shift, U_f writes the class into a second register, and a controlled Rz kicks the
phase back.

For a state that survives both permuting and flipping all qubits, such as `ramsey:N`, U_f is the
paper's adder for the Hamming weight. A step then costs O(n log n) gates. A Ramsey state takes n/2
steps, and a GHZ state O(2^(n/2)). Any other state of up to 12 qubits gets a table as U_f, provided
that each of its amplitudes, zero included, occurs an even number of times.

`prepare_classes` takes the general classes of Eq. 48: x has the label 2k in the plus half of class
k, and 2k + 1 in its minus half.

```python
import numpy as np
from prepcirq.methods.azuma import prepare_classes, trace
from prepcirq.pipeline import evaluate

for step in trace([1, 0, 0], [2, 8, 6]):  # GHZ on four qubits.
    print(step.kind, step.theta, step.phi, step.amplitudes)

coefficients, labels = np.array([3, 1j]), np.array([0, 2, 3, 2, 1, 3, 2, 3])
made = prepare_classes(coefficients, labels)
assert evaluate(made, coefficients[labels // 2], effort="fast").ideal_fidelity > 1 - 1e-9
```

Each step of a trace has its `kind`, `shifted`, `theta`, `phi`, `negated` and `amplitudes`.

## Departures from the paper

- The inverse of U_f clears the register, because the appendix's U_f adds where Eq. 44 has a XOR.
- One pair of U_f serves from each D to the next, since neighbouring pairs would cancel.
- Equal amplitudes are joined into one class before each step. Ties give cos θ = 0/0, already for
  GHZ on four qubits.
- Eq. 12 gets a tolerance, since GHZ on three qubits lies exactly on its boundary.
- Eq. 57 is rounded up. It gives 0.67 steps RπD for GHZ on four qubits, which needs one.
- The paper's R_z(α) is Cirq's `rz(-α)`.
- Fig. 7 is −D, and its count of 4(5n − 14) gates holds from n = 6. Its R_z(2π) is built as the sign
  flip that it is. The sign is global, unless you control the circuit.
- The paper refers to Huelga et al. for the Ramsey coefficients. `ramsey:N` maximises the quantum
  Fisher information per unit of time, with a local optimiser.
"""

from prepcirq.papers.azuma.circuit import METHODS as METHODS
from prepcirq.papers.azuma.circuit import prepare_classes
from prepcirq.papers.azuma.steps import trace

__all__ = ["prepare_classes", "trace"]
