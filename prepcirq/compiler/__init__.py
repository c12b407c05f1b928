"""Decomposes, places, routes, simplifies, lowers and schedules circuits for a grid device.

Each pass is also a Cirq transformer. The transformers keep terminal measurements and unroll
subcircuits. All but `place_and_route` drop waits and tags, and so does `compile_preparation`.

The circuit with the fewest two-qubit gates wins, with an ancilla counted as 0.4 of one. It is then
moved to where its couplers, pulses, waits and readout have the least modelled error. A circuit that
already lies on the couplers gets no swaps. On a CZ device, Clifford gates come out as Clifford
gates. A CZ costs two SYC or √iSWAP, and any two-qubit block three entanglers; it takes four SYC if
its Weyl coordinates are all nonzero and add up to less than π/8.

## Multi-controlled gates

Any gate can have controls, on 0 or 1. These are the values of `construction`, with their CZs for
k ≥ 5 controls before routing, first for X or Z and then for a rotation:

- `and-chain` takes k − 2 clean ancillas, and 6k − 6 or 6k − 10 CZs (Maslov, arXiv:1508.03273).
  `and-tree` takes the same at logarithmic depth.
- `conditionally-clean` takes one clean ancilla, and 6k − 6 or 6k − 8 CZs (Khattar and Gidney,
  arXiv:2407.17966).
- `borrowed` uses busy qubits and leaves them as they were. X takes 8k − 6 CZs with k − 2 of them
  (Iten et al., arXiv:1501.06911), or 12k − 18 with one. A rotation takes 12k − 26.
- `no-ancilla` takes 56, 84, 158 and 348 CZs at k = 5, 6, 8 and 12, or 12k − 26 for a rotation.
- `barenco` takes 8(k − 3) Toffolis and one spare qubit, or 8(2k − 7) gates for a rotation with
  k ≥ 6 (Barenco et al., quant-ph/9503016). Azuma uses these counts; `auto` never picks it.

A construction that lacks its ancillas falls back on one with fewer. Gates in a row that share
controls share their AND. A Toffoli takes 3 CZs if another undoes it or its target is known to be 0,
and 4 if another has the same controls. A lone one takes 6, or 7 on the grid.

```python
import cirq
from prepcirq.compiler import decompose_controlled

*controls, target = cirq.LineQubit.range(10)
rotation = cirq.Circuit(cirq.rz(0.7)(target).controlled_by(*controls))
elementary = decompose_controlled(rotation, construction="barenco")
assert len(list(elementary.all_operations())) == 8 * (2 * 9 - 7)
```
"""

from prepcirq.compiler.compilation import compile_circuit, compile_preparation
from prepcirq.compiler.device_circuit import DeviceCircuit
from prepcirq.compiler.transformers import (
    cancel_gates,
    decompose_controlled,
    decompose_to_cz,
    lower,
    place_and_route,
    schedule,
    simplify,
)

__all__ = [
    "DeviceCircuit",
    "cancel_gates",
    "compile_circuit",
    "compile_preparation",
    "decompose_controlled",
    "decompose_to_cz",
    "lower",
    "place_and_route",
    "schedule",
    "simplify",
]
