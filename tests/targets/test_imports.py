import subprocess
import sys

SCRIPT = """
import sys
from prepcirq.cli.main import main

for target in sys.argv[1:]:
    main(["show", target])
print("loaded:", *sorted({"cirq", "numba", "pandas", "scipy"} & set(sys.modules)))
"""


def test_showing_or_refusing_a_state_loads_no_heavy_library():
    shown = ["ghz:5", "|01> - |10>", "stabilizers:XX,ZZ", "state,count\n0,1\n1,3"]
    shown += ["normal:30", '{"slater": [[1, 2, 3]]}']
    refused = ["|01> - |1>", "missing.csv", "1\nnan"]
    command = [sys.executable, "-c", SCRIPT, *shown, *refused]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stderr.count("Error") == len(refused)
    assert done.stdout.splitlines()[-1] == "loaded:"
