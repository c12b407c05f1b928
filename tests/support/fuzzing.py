"""Seeded damage to text, for testing parsers."""

_PIECES = [
    *"0123456789+-*/^.,;:|<>()[]{}\"'#%=eijIX_ \t\n√π⊗²½−٣\\",
    *["nan", "inf", "1e308", "1e999", "1e-320", "null", "true", "sqrt(", "0b", "0x", "...", "00"],
    *["9" * 400, "9" * 5000, "[]", "{}", '""', "state", "index", "phase", "\r", "->", "[[1]]"],
]


def mutated(text, generator):
    """`text` after a few insertions, deletions, repeats and replacements."""
    for _ in range(generator.choice([1, 1, 2, 3, 6])):
        start = generator.randint(0, len(text))
        end = start + generator.choice([0, 1, 1, 2, 5, 20])
        piece = generator.choice(["", text[start:end] * 2, *generator.choices(_PIECES, k=3)])
        text = text[:start] + piece + text[end:]
    return text
