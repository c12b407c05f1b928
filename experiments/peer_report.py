"""The tables and the chart of docs/benchmarks/peers.md, from the stored measurements."""

import collections
import statistics
from collections.abc import Sequence

from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.peer_data import Row
from experiments.publishing import publish, save_figure, table

PAGE = "benchmarks/peers.md"
_OURS, _PEER, _LOSS, _LINK = "#1b6ca8", "#8a8f98", "#c0392b", "#c9ced6"

Rows = dict[str, Row]


def publish_all(names: Sequence[str], peers: Rows, ours: Rows) -> None:
    shared = [name for name in names if name in ours and peers.get(name, {}).get("exact")]
    noisy = [name for name in shared if peers[name]["approximate"] and ours[name]["approximate"]]
    publish(PAGE, "peers-libraries", _libraries(peers))
    if not shared:
        print("No target has been measured on both sides yet.")
        return
    publish(PAGE, "peers-exact", _exact_table(shared, peers, ours))
    if noisy:
        publish(PAGE, "peers-noisy", _noisy_table(noisy, peers, ours))
    publish("../README.md", "peers-summary", _summary(names, shared, noisy, peers, ours))
    save_figure(_chart(shared, noisy, peers, ours), "peers")


def _czs(rows: Rows, name: str, run: str = "exact") -> int:
    return rows[name][run]["czs"]


def _error(rows: Rows, name: str) -> float:
    return 1 - rows[name]["approximate"]["noisy"]


def _summary(
    names: Sequence[str], shared: Sequence[str], noisy: Sequence[str], peers: Rows, ours: Rows
) -> str:
    measures = {
        "CZs, exact": {n: _czs(ours, n) / _czs(peers, n) for n in shared},
        "CZs, exact, `--effort fast`": {n: _czs(ours, n, "fast") / _czs(peers, n) for n in shared},
        "Error under noise, `--approximate`": {
            n: _error(ours, n) / _error(peers, n) for n in noisy
        },
    }
    rows = []
    for measure, ratios in measures.items():
        if ratios:
            losses = [name for name, ratio in ratios.items() if ratio > 1]
            wins = sum(ratio < 1 for ratio in ratios.values())
            mean = f"{statistics.geometric_mean(ratios.values()):.2f}"
            ties = len(ratios) - wins - len(losses)
            rows.append([measure, mean, wins, ties, ", ".join(losses) or "none"])
    header = ["Measure", "prepcirq ÷ best peer, geometric mean", "Wins", "Ties", "Losses"]
    missing = [name for name in names if name not in shared]
    return table(header, rows) + (f"\n\nNot measured: {', '.join(missing)}." if missing else "")


def _exact_table(names: Sequence[str], peers: Rows, ours: Rows) -> str:
    header = ["Target", "prepcirq", "Method", "Fast", "Best peer", "Peer", "Ratio", "Seconds", "MB"]
    rows = [
        [
            name,
            _czs(ours, name),
            ours[name]["exact"]["method"],
            _czs(ours, name, "fast"),
            _czs(peers, name),
            peers[name]["exact"]["method"],
            f"{_czs(ours, name) / _czs(peers, name):.2f}",
            f"{ours[name]['exact']['seconds']:.1f}",
            ours[name]["peak_mb"],
        ]
        for name in names
    ]
    return table(header, rows)


def _noisy_table(names: Sequence[str], peers: Rows, ours: Rows) -> str:
    def cells(row: Row) -> list[object]:
        kind = "" if row["kind"] == "exact" else f" ({row['kind']})"
        return [f"{row['noisy']:.4f}{kind}", row["czs"], row["method"]]

    header = ["Target", "prepcirq", "CZs", "Method", "Best peer", "CZs", "Peer", "Error ratio"]
    rows = [
        [
            name,
            *cells(ours[name]["approximate"]),
            *cells(peers[name]["approximate"]),
            f"{_error(ours, name) / _error(peers, name):.2f}",
            f"{ours[name]['approximate']['seconds']:.1f}",
        ]
        for name in names
    ]
    return table([*header, "Seconds"], rows)


def _libraries(peers: Rows) -> str:
    versions = {pair for row in peers.values() for pair in row["versions"].items() if pair[1]}
    lines = ["Measured with " + ", ".join(" ".join(pair) for pair in sorted(versions)) + "."]
    not_run = collections.defaultdict(list)
    for name, row in peers.items():
        for peer, reason in row["not_run"].items():
            not_run[peer, ": ".join(reason.split(": ")[:2])].append(name)
    lines += [
        f"- {peer} was not run on {', '.join(names)} ({reason})."
        for (peer, reason), names in not_run.items()
    ]
    return "\n\n".join([lines[0], "\n".join(lines[1:])]).strip()


def _chart(names: Sequence[str], noisy: Sequence[str], peers: Rows, ours: Rows) -> Figure:
    names = sorted(names, key=lambda name: -_czs(peers, name))
    figure = Figure(figsize=(10, 1.6 + 0.27 * len(names)), layout="constrained")
    gates, errors = figure.subplots(1, 2, sharey=True)
    place = {name: row for row, name in enumerate(names)}
    _dumbbells(gates, [(place[n], _czs(ours, n), _czs(peers, n)) for n in names], "{:.0f}")
    percent = [(place[n], 100 * _error(ours, n), 100 * _error(peers, n)) for n in noisy]
    _dumbbells(errors, percent, "{:.1f}")
    for name in names:
        if name not in noisy:
            where = errors.get_yaxis_transform()
            errors.text(
                0.02, place[name], "too wide", transform=where, va="center", color=_PEER, size=8
            )
    gates.set(title="Exact state", xlabel="CZ gates on willow_pink (fewer is better)")
    errors.set(title="Best under noise", xlabel="Simulated infidelity, % (lower is better)")
    gates.set_yticks(range(len(names)), names)
    gates.set_ylim(len(names) - 0.4, -0.6)
    keys = {
        label: handle
        for axes in (gates, errors)
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(keys.values(), keys, loc="outside upper center", ncols=3, frameon=False)
    return figure


def _dumbbells(axes: Axes, rows: Sequence[tuple[int, float, float]], form: str) -> None:
    peers = "best of Qiskit, qclib, pytket, PennyLane and BQSKit"
    for row, mine, theirs in rows:
        lost = mine > theirs
        colour, label = (_LOSS, "prepcirq, where it loses") if lost else (_OURS, "prepcirq")
        axes.plot([mine, theirs], [row, row], color=_LINK, linewidth=2, zorder=1)
        axes.scatter(mine, row, s=26, color=colour, zorder=3, label=label)
        axes.scatter(theirs, row, s=56, color=_PEER, zorder=2, label=peers)
        for value, ink, right in ((mine, colour, lost), (theirs, "#555a62", not lost)):
            axes.annotate(
                form.format(value),
                (value, row),
                xytext=(7 if right else -7, 0),
                textcoords="offset points",
                ha="left" if right else "right",
                va="center",
                color=ink,
                size=8,
            )
    axes.set_xscale("log")
    axes.margins(x=0.09)
    axes.xaxis.set_major_formatter(ticker.FormatStrFormatter("%g"))
    axes.xaxis.set_minor_formatter(ticker.NullFormatter())
    axes.grid(axis="x", color="#eceef1")
    axes.set_axisbelow(True)
    axes.tick_params(axis="y", length=0, labelsize=9)
    axes.spines[["top", "right", "left"]].set_visible(False)
