import json

from prepcirq.cli.main import main

COMPARE = ["compare", "|001> - |110> + i|111>", "--effort", "fast"]
SOME = ["--methods", "long-sun, squid", "--methods", "mps"]


def test_json_ranks_the_methods_and_lists_the_skipped(capsys):
    assert main([*COMPARE, *SOME, "--json"]) == 0
    best, worse, skipped = json.loads(capsys.readouterr().out)
    assert [row["method"] for row in (best, worse, skipped)] == ["mps", "long-sun", "squid"]
    assert best["noisy_fidelity"] > worse["noisy_fidelity"]
    assert "sign" in skipped["skipped"]


def test_the_table_and_the_report(tmp_path, capsys):
    assert main([*COMPARE, *SOME, "--report", str(tmp_path / "report.html")]) == 0
    table, _, skipped = capsys.readouterr().out.partition("Skipped")
    first = next(line.split() for line in table.splitlines() if line.startswith("1"))
    assert first[:4] == ["1", "mps", "3", "2"] and first[-1] == "exact"
    assert "squid: " in skipped
    assert "long-sun" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_no_result_is_an_error_with_the_reasons(capsys):
    assert main([*COMPARE, "--methods", "squid"]) == 2
    out, err = capsys.readouterr()
    assert "squid: " in out and "None of these methods" in err
