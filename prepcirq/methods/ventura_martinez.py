"""The public names of `prepcirq.papers.ventura_martinez`."""

from prepcirq.papers.ventura_martinez import encode_digits, store_examples

__all__ = ["encode_digits", "store_examples"]
