import json

from prepcirq.cli.main import main


def test_every_method_is_listed(capsys):
    assert main(["methods", "--json"]) == 0
    from_paper = {row["method"]: row["from_paper"] for row in json.loads(capsys.readouterr().out)}
    assert from_paper["esquid-modified"] and not from_paper["fit"]
    assert main(["methods"]) == 0
    first_words = {line.partition(" ")[0] for line in capsys.readouterr().out.splitlines()}
    assert first_words >= set(from_paper)
