"""`prepcirq methods`: the preparation methods."""

from prepcirq.cli import output
from prepcirq.cli.options import Json
from prepcirq.methods.registry import CATALOGUE


def command(*, as_json: Json = False) -> None:
    """List the preparation methods."""
    methods = [
        {"method": name, "summary": summary, "from_paper": module.startswith("papers.")}
        for name, (module, summary) in CATALOGUE.items()
    ]
    if as_json:
        output.print_json(methods)
        return
    for from_paper, title in ((False, "Tried by prepare"), (True, "The papers' own circuits")):
        output.print_text("\n" * from_paper + title, "bold")
        rows = [(m["method"], m["summary"]) for m in methods if m["from_paper"] == from_paper]
        output.print_table(("method", "what it does"), rows)
    output.print_text("\ncompare runs them all, and prepare --method NAME any one.", "dim")
