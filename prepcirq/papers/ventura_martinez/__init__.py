"""Examples of a function, stored as one superposition.

Source: Ventura and Martinez, Found. Phys. Lett. 12, 547 (1999).

The paper is "Initializing the amplitude distribution of a quantum state". The form on n + 2 qubits
is from Section IX of the ESQUID paper.

One term of the superposition, the generator, is turned into each example in turn by the gates F. S
splits the example off it, and the gates A mark the example as finished. The method orders the terms
so that neighbours differ little. `store_examples` keeps your order, and also takes N-valued digits,
on qudits. No chip has those, so `encode_digits` writes the digits in binary.

```python
import prepcirq
from prepcirq.methods.ventura_martinez import encode_digits, store_examples

examples = {"02": 1, "10": 1j, "21": -1}
qutrits = store_examples(examples, levels=3)
assert len(list(qutrits.circuit.all_operations())) == 22
on_chip = prepcirq.prepare(encode_digits(examples, levels=3), method="ventura-martinez")
```

## Departures from the paper

- S as printed in Eq. 10 is not unitary: its diagonal is wrong, and one phase lacks its conjugate.
  Here its lower block is `[[d, −f*/√p], [f/√p, d]]`, with d = √((p − 1)/p).
- The printed counts of m(3n + 1) + 1 and (N + 1)mn + m + 1 operations are upper bounds. The circuit
  has H + m(2n + 1) + 1, or H + 3m + 1 if modified, where H counts the steps from each pattern's
  digits to the next's.
- For n = 1 the register g is empty, so one controlled NOT marks the example.
- For qudits, A needs a gate on a qudit and two qubits, which Eq. 12 does not define. Here each
  control has its own dimension, and only x is N-valued.
- A repeated pattern is refused, since it would leave the register c dirty.
"""

from prepcirq.papers.ventura_martinez.circuit import METHODS as METHODS
from prepcirq.papers.ventura_martinez.circuit import encode_digits, store_examples

__all__ = ["encode_digits", "store_examples"]
