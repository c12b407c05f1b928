"""The five papers, each with its gates and its construction, and their common baseline."""
