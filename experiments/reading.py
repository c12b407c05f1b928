"""Time and memory of reading a target, at 2^17 and 2^20 amplitudes.

python -m experiments.reading
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from experiments.publishing import publish, table
from prepcirq.targets import as_target

WIDTHS = (17, 20)
# In a process of its own, so that the peak of memory belongs to one file.
_MEASURE = """
import json, sys, time
from prepcirq.targets import as_target
def peak():
    return int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 1024
before, start = peak(), time.process_time()
target = as_target(sys.argv[1])
print(json.dumps([time.process_time() - start, peak() - before, abs(target.amplitude(5))]))
"""


def _lines(
    template: str, header: str = "", comma: bool = False
) -> Callable[[Path, np.ndarray], None]:
    def write(path: Path, vector: np.ndarray) -> None:
        width = len(vector).bit_length() - 1
        text = "\n".join(
            template.format(bits=f"{index:0{width}b}", re=value.real, im=value.imag)
            for index, value in enumerate(vector.tolist())
        )
        path.write_text(header + (text.replace(".", ",") if comma else text))

    return write


FORMS: dict[str, tuple[str, Callable[[Path, np.ndarray], object]]] = {
    "`.npy`": (".npy", np.save),
    "JSON target format": (".json", lambda path, v: path.write_text(as_target(v).to_json())),
    "one complex column": (".txt", _lines("{re}{im:+}j")),
    "CSV: state, real, imag": (".csv", _lines("{bits},{re},{im}", "state,real,imag\n")),
    "CSV with decimal commas": (".csv", _lines("{re};{im}", "real;imag\n", comma=True)),
    "ket expression": (".txt", _lines("+({re:.6f}{im:+.6f}i)|{bits}>")),
}


def measure(path: Path, vector: np.ndarray) -> tuple[float, float]:
    """CPU seconds, and the megabytes that reading adds to the process at its peak."""
    command = [sys.executable, "-c", _MEASURE, str(path)]
    seconds, memory, sample = json.loads(subprocess.check_output(command))
    np.testing.assert_allclose(sample, abs(vector[5]) / np.linalg.norm(vector), rtol=1e-4)
    return seconds, memory


def main() -> None:
    generator = np.random.default_rng(0)
    vectors = [generator.normal(size=2 << width).view(complex) for width in WIDTHS]
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name, (suffix, write) in FORMS.items():
            path, figures = Path(folder, "state" + suffix), []
            for vector in vectors:
                write(path, vector)
                figures.append(measure(path, vector))
            (small_time, small_memory), (large_time, large_memory) = figures
            rows.append(
                [
                    name,
                    f"{path.stat().st_size / 2**20:.0f}",
                    *(f"{small_time:.3f}", f"{large_time:.2f}", f"{large_time / small_time:.1f}"),
                    *(f"{small_memory:.0f}", f"{large_memory:.0f}"),
                    f"{large_memory / small_memory:.1f}",
                ]
            )
    header = [
        "form",
        "file at 2^20, MB",
        "2^17, s",
        "2^20, s",
        "ratio",
        "2^17, MB",
        "2^20, MB",
        "ratio",
    ]
    publish("benchmarks/compiler.md", "reading", table(header, rows))


if __name__ == "__main__":
    main()
