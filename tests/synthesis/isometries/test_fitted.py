import cirq
import numpy as np

from prepcirq.synthesis.isometries import fitted


def plain_residual(gates, tilts, sites, columns):
    """What is left in the lower half of three-qubit columns, after the tilted circuit."""
    line, circuit = cirq.LineQubit.range(3), cirq.Circuit()
    for index, ((a, b), tilt, site) in enumerate(
        zip(gates, tilts.view(complex), sites, strict=True)
    ):
        turn = np.array([[1, -tilt.conjugate()], [tilt, 1]]) / np.hypot(1, abs(tilt))
        circuit += cirq.MatrixGate(turn @ [[a, -b.conjugate()], [b, a.conjugate()]])(line[site])
        if index % 2 and index < len(sites) - 3:
            circuit += cirq.CZ(line[site - 1], line[site])
    return (circuit.unitary() @ columns)[4:].T.ravel().view(float)


def test_the_kernels_agree_with_a_plain_circuit_and_its_differences(monkeypatch):
    columns = np.ascontiguousarray(cirq.testing.random_unitary(8, random_state=1)[:, :2])
    sites, seen, differentiate = fitted._brickwork(3, 5), [], fitted._differentiate

    def recording(gates, *arguments):
        differentiate(gates, *arguments)
        seen.append((gates.copy(), arguments[-1].copy()))

    monkeypatch.setattr(fitted, "_differentiate", recording)
    solution = fitted._solve(columns, np.array([4, 4]), sites, np.random.default_rng(0))
    (gates, jacobian), still = seen[0], np.zeros(2 * len(sites))
    assert abs(plain_residual(solution.gates, still, sites, columns)).max() < 1e-10
    direction = np.random.default_rng(1).normal(size=len(still))
    ahead, behind = (plain_residual(gates, h * direction, sites, columns) for h in (1e-6, -1e-6))
    np.testing.assert_allclose(direction @ jacobian, (ahead - behind) / 2e-6, atol=1e-5)
