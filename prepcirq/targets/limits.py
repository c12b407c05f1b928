"""How large a target may be. Each limit is checked before the memory is asked for."""

from numbers import Integral

from prepcirq.errors import TargetError, TooLargeError

MAX_QUBITS = 1000
MAX_VECTOR_QUBITS = 24
MAX_TERMS = 2**22
MAX_BOND = 1024
MAX_MPS_ENTRIES = 2**25
MAX_CIRCUIT_BOND = 256
MAX_CIRCUIT_WORK = 2e10
MAX_FILE_BYTES = 512 * 2**20
MAX_TEXT_BYTES = 256 * 2**20
MAX_TEXT_CELLS = 2**24
MAX_EXPRESSION_LENGTH = 2**26
MAX_NESTING = 50
MAX_RAMSEY_QUBITS = 200


def count_text(count: int) -> str:
    """A count that stays readable when it has hundreds of digits."""
    if abs(count) < 10**12:
        return f"{count:,}"
    power = count.bit_length() - 1
    return f"2^{power}" if count == 1 << power else f"over 2^{power}"


def checked_width(num_qubits: object) -> int:
    if isinstance(num_qubits, bool) or not isinstance(num_qubits, Integral):
        raise TargetError(f"The number of qubits must be a whole number, not {num_qubits!r}.")
    width = int(num_qubits)
    if width < 1:
        raise TargetError(f"A target needs at least 1 qubit, not {count_text(width)}.")
    if width > MAX_QUBITS:
        raise TooLargeError(
            f"A target of {count_text(width)} qubits is past the limit of {MAX_QUBITS:,}."
        )
    return width


def check_nesting(depth: int) -> None:
    if depth > MAX_NESTING:
        raise TooLargeError(f"The brackets are nested past the limit of {MAX_NESTING} levels.")


def check_vector_size(size: int) -> None:
    if size > 1 << MAX_VECTOR_QUBITS:
        raise TooLargeError(
            f"A vector of {count_text(size)} amplitudes is past the limit of "
            f"2^{MAX_VECTOR_QUBITS}. Wider states must be sparse, symmetric, stabilizer or "
            "matrix product states."
        )


def check_term_count(count: int) -> None:
    if count > MAX_TERMS:
        raise TooLargeError(
            f"A list of {count_text(count)} terms is past the limit of {MAX_TERMS:,}. "
            "Use a vector, a family, stabilizers or MPS tensors for such a state."
        )


def check_mps_size(bond: int, entries: int) -> None:
    if bond > MAX_BOND:
        raise TooLargeError(
            f"This state needs a bond dimension of at least {bond:,} as a matrix product "
            f"state, past the limit of {MAX_BOND:,}."
        )
    if entries > MAX_MPS_ENTRIES:
        raise TooLargeError(
            f"This state needs more than {MAX_MPS_ENTRIES:,} numbers as a matrix product state."
        )
