import pytest

from prepcirq.study import run_study
from tests.support.studies import LONG_STUDY, TIMINGS


@pytest.fixture(scope="session")
def expected_rows():
    """The long study, undisturbed and in this process."""
    rows = run_study(LONG_STUDY, workers=1).drop(columns=TIMINGS)
    assert set(rows.status) == {"ok"}
    return rows
