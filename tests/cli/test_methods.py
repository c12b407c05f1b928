import json
import subprocess
import sys

from prepcirq.cli.main import main
from prepcirq.methods import all_methods


def test_every_method_is_listed(capsys):
    assert main(["methods", "--json"]) == 0
    from_paper = {row["method"]: row["from_paper"] for row in json.loads(capsys.readouterr().out)}
    assert from_paper == {method.name: method.from_paper for method in all_methods()}
    assert main(["methods"]) == 0
    first_words = {line.partition(" ")[0] for line in capsys.readouterr().out.splitlines()}
    assert first_words >= set(from_paper)


def test_listing_the_methods_needs_no_cirq():
    script = (
        "import sys; from prepcirq.cli.main import main; main(['methods']); print(*sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert "long-sun" in done.stdout and not {"cirq", "numba"} & set(done.stdout.split())
