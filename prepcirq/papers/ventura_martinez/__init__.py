"""Examples of a function, stored as one superposition.

Source: Ventura and Martinez, Found. Phys. Lett. 12, 547 (1999).
"""

from prepcirq.papers.ventura_martinez.circuit import METHODS as METHODS
from prepcirq.papers.ventura_martinez.circuit import encode_digits, store_examples

__all__ = ["encode_digits", "store_examples"]
