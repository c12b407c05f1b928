"""Ground states of spin chains and lattices of any size, by TeNPy's DMRG."""

import numpy as np
import tenpy

import prepcirq


def _ground_state(model: tenpy.MPOModel, start: list[str], bond: int, name: str) -> prepcirq.Target:
    sites, cell = model.lat.mps_sites(), model.lat.mps_unit_cell_width
    state = tenpy.MPS.from_product_state(sites, start, unit_cell_width=cell)
    truncation = {"chi_max": bond, "svd_min": 1e-6}
    options = {"trunc_params": truncation, "max_sweeps": 5, "mixer": True, "max_trunc_err": 1.0}
    tenpy.algorithms.dmrg.run(state, model, options)
    state.canonical_form()
    return prepcirq.as_target(state).labelled(name)


def ising_chain(width: int, field: float) -> prepcirq.Target:
    """-ΣXX - field ΣZ, which is critical at a field of 1."""
    model = tenpy.TFIChain({"L": width, "J": 1.0, "g": field, "conserve": "parity"})
    return _ground_state(model, ["up"] * width, 16, f"Ising chain of {width}, field {field}")


def neel_chain(width: int, anisotropy: float) -> prepcirq.Target:
    """The XXZ chain, with a field on each end that picks one of its two orders."""
    fields = np.zeros(width)
    fields[0], fields[-1] = anisotropy / 2, -((-1) ** width) * anisotropy / 2
    model = tenpy.XXZChain({"L": width, "Jxx": 1.0, "Jz": anisotropy, "hz": fields})
    start = (["up", "down"] * width)[:width]
    return _ground_state(model, start, 16, f"Néel chain of {width}, anisotropy {anisotropy}")


def ising_lattice(rows: int, columns: int, field: float) -> prepcirq.Target:
    """On an open lattice, with its sites in the order of a snake, as DMRG users have them."""
    shape = {"lattice": "Square", "Lx": rows, "Ly": columns, "bc_y": "open", "order": "snake"}
    model = tenpy.TFIModel(shape | {"J": 1.0, "g": field, "conserve": "parity"})
    name = f"Ising lattice of {rows} × {columns}, field {field}"
    return _ground_state(model, ["up"] * (rows * columns), 32, name)
