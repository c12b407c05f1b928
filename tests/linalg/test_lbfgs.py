import numpy as np
import scipy.optimize

from prepcirq.linalg import lbfgs


def test_it_follows_rosenbrocks_valley_to_the_minimum():
    state = lbfgs.minimiser(np.full(5, -0.3, np.float32), 8)
    for _ in range(150):
        point = state.point[:5].astype(float)
        state.gradient[:5] = scipy.optimize.rosen_der(point)
        if not lbfgs.advance(state, scipy.optimize.rosen(point)):
            break
    np.testing.assert_allclose(state.best, [1, 1, 1, 1, 1, 0, 0, 0], atol=1e-4)
