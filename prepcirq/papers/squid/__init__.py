"""SQUID and ESQUID: states of amplitudes ±1, prepared one group of terms at a time.

Source: Rosenbaum and Perkowski, "Extended superposed quantum-state initialization using disjoint
prime implicants", Phys. Rev. A 79, 052310 (2009).

The circuit is that of its Table II. A *phase group* is a product of |0⟩, |1⟩, |+⟩ and |−⟩, with a
sign. A *generalized* one is a phase group after a permutation U of the basis.

The paper leaves the search for groups open. `find_groups` looks for the fewest disjoint subcubes
(SQUID), or affine subspaces with affine signs (ESQUID), whose U is made of CNOTs. Among equally
small covers it takes the one with the fewest gates. It follows the most common differences between
terms. Up to 16 terms, branch and bound finishes the job; above that, a few groups at a time are
dissolved and covered again. ESQUID never gets more groups than SQUID.

A phase map is a Karnaugh map of the signs, with a letter for each group. It is drawn as text up to
8 qubits and as a picture up to 10, also by `prepcirq show TARGET --phase-map --plot map.png`.

Your own groups may have any permutation circuit as U. They must be disjoint, and together make the
target.

```python
import cirq
from prepcirq.methods.squid import PhaseGroup, find_groups, phase_map_text, prepare_groups
from prepcirq.pipeline import evaluate

eq_26 = "experiments/targets/esquid_eq26_4.json"
assert (len(find_groups(eq_26, generalized=False)), len(find_groups(eq_26))) == (7, 3)

toffoli = cirq.Circuit(cirq.TOFFOLI(*cirq.LineQubit.range(3)))
groups = [PhaseGroup("+-0", permutation=toffoli), PhaseGroup("001")]
state = "|000> - |010> + |100> - |111> + |001>"
print(phase_map_text(state, groups=groups))
print(evaluate(prepare_groups(groups, target=state), state, effort="fast").two_qubit_gates)
```

## Departures from the paper

- The paper constrains the order of the groups. Any order works, because lines 37 to 39 select
  exactly the final group.
- Section V says that the first U needs no controls. That holds only for a lone group, since
  otherwise U moves the generator too.
- It takes at most 2n + 1 qubits instead of 2n + 2, as the AND of k qubits takes k − 1 ancillas.
- One doubly controlled gate serves all the Hadamards, and one each fan of CNOTs in U. The unitary
  is the same.
- With its printed sign, Eq. 32 is orthogonal to Eq. 31. It should be −½(|0⟩ + |1⟩)(|0⟩ − |1⟩)|00⟩.
- ESQUID can take more gates than another method, since fewer groups can cost more.
"""

from prepcirq.papers.squid.circuit import METHODS as METHODS
from prepcirq.papers.squid.circuit import prepare_groups
from prepcirq.papers.squid.groups import PhaseGroup, find_groups
from prepcirq.papers.squid.phase_map import phase_map_figure, phase_map_text

__all__ = ["PhaseGroup", "find_groups", "phase_map_figure", "phase_map_text", "prepare_groups"]
