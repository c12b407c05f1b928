"""`prepcirq methods`: the preparation methods."""

from prepcirq.cli import output
from prepcirq.cli.options import Json


def command(*, as_json: Json = False) -> None:
    """List the preparation methods."""
    from prepcirq.methods import all_methods

    methods = all_methods()
    if as_json:
        output.print_json(
            [{"method": m.name, "summary": m.summary, "from_paper": m.from_paper} for m in methods]
        )
        return
    for from_paper, title in ((False, "Tried by prepare"), (True, "The papers' own circuits")):
        output.print_text("\n" * from_paper + title, "bold")
        rows = [(m.name, m.summary) for m in methods if m.from_paper == from_paper]
        output.print_table(("method", "what it does"), rows)
    output.print_text("\ncompare runs them all, and prepare --method NAME any one.", "dim")
