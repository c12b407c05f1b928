"""Settings that every test shares."""

import os
import uuid

import hypothesis
import pytest

# Set before NumPy loads. Under pytest-xdist the workers already take one core each.
if "PYTEST_XDIST_WORKER" in os.environ:
    for variable in ("PREPCIRQ_THREADS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ[variable] = "1"
os.environ["MPLBACKEND"] = "Agg"
os.environ["PREPCIRQ_PRECOMPILE"] = "0"  # No test may leave a process behind.

# No deadline: whichever example comes first may have kernels to compile.
hypothesis.settings.register_profile(
    "repeatable",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[hypothesis.HealthCheck.too_slow],
)
hypothesis.settings.load_profile("repeatable")


@pytest.fixture(autouse=True, scope="session")
def _compiled_kernels():
    """Tests are small, so with an empty cache they would only try the kernels as plain Python."""
    from prepcirq.runtime import uncompiled

    with uncompiled.forbidden():
        yield


@pytest.fixture(autouse=True)
def _private_job_records(tmp_path_factory, monkeypatch):
    """No test may read or add to the job records of whoever runs it."""
    folder = tmp_path_factory.getbasetemp() / f"jobs-{uuid.uuid4().hex}"
    monkeypatch.setenv("PREPCIRQ_JOBS_DIR", str(folder))
