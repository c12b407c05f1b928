"""Benchmarks and reproductions of the papers. Run each as `python -m experiments.NAME`."""
