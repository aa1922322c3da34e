"""The paper's synthetic study: its toy example, and the losses against N1, R and M for every method.

Writes the plots to docs/experiments, and the tables to the end of docs/paper.md.
"""

import functools
import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from harness import Floats, Server, serve

DOCS = Path(__file__).resolve().parent.parent / "docs"
MARKER = "<!-- `make experiments` rewrites what follows. -->"
REPEATS = 6
PARTS = {"a1": "A1", "a2": "A2", "a3": "A3", "core": "core", "tensor": "tensor"}
STYLES = {
    "hosvd": ("#000000", "o"),
    "hosvd_em": ("#0072b2", "s"),
    "hooi": ("#888888", "x"),
    "topicscore": ("#56b4e9", "+"),
    "ntd": ("#009e73", "^"),
    "nncp": ("#999933", "v"),
    "tensor_lda": ("#e69f00", "D"),
    "hybrid_lda": ("#d55e00", "<"),
    "stm": ("#cc79a7", ">"),
}
# These start from a spectral estimate, unless they are asked not to.
BASELINES = "ntd", "tensor_lda", "hybrid_lda", "stm"
AT_RANDOM = {"random_starts": True, "starts": 1}
# Each sweep varies one of these sizes. N2 is N1, and the ranks are 2, 2, 4.
BASE = {"N1": 20, "R": 100, "M": 10_000}
SWEEPS = {"N1": [10, 20, 40], "R": [25, 100, 500], "M": [100, 1000, 10_000, 100_000]}

# The median over the repeats, as steps x methods x parts. CP has no loss for a part whose rank it cannot take.
Losses = Floats


def fit(server: Server, tensor: str, method: str, ranks: list[int], **fields: Any) -> str:
    job = server.submit(tensor, 3600, method=method, ranks=[4] * 3 if method == "nncp" else ranks, **fields)
    assert job["status"] == "succeeded", job
    return f"/v1/jobs/{job['id']}"


def toy(server: Server) -> str:
    """Two groups of 10 with 10 mixed between them, two periods of 5, and three topics over 50 words."""
    a1 = np.repeat([[1, 0], [0.5, 0.5], [0, 1]], 10, axis=0)
    a2 = np.repeat(np.eye(2), 5, axis=0)
    core = np.array([[[0.8, 0.1, 0.1], [0.1, 0.8, 0.1]], [[0.1, 0.1, 0.8], [0.3, 0.1, 0.6]]])
    a3 = np.eye(3)[np.arange(50) * 3 // 50] + 0.1 * np.random.default_rng(0).random((50, 3))
    truth = np.einsum("ia,jb,abc,rc->ijr", a1, a2, core, a3 / a3.sum(0))
    variants: dict[str, tuple[str, dict[str, Any]]] = {method: (method, {}) for method in STYLES}
    variants |= {f"hosvd, {way}": ("hosvd", {"vertex_hunting": way}) for way in ("svs", "svs_spa", "archetypal")}
    variants |= {f"{method}, a random start": (method, AT_RANDOM) for method in BASELINES}
    errors = np.zeros((30, len(variants)))
    for seed, row in enumerate(errors):
        counts = np.random.default_rng(seed).multinomial(100, truth)
        tensor = server.call("/v1/tensors", json.dumps({"values": counts.tolist()}).encode())["id"]
        for column, (method, fields) in enumerate(variants.values()):
            job = fit(server, tensor, method, [2, 2, 3], **fields)
            factors = [factor["values"] for factor in server.call(f"{job}/factors")["factors"]]
            fitted = np.einsum("ia,jb,rc,abc->ijr", *factors, server.call(f"{job}/core")["values"], optimize=True)
            row[column] = np.abs(fitted - truth).sum()

    names = list(variants)
    figure = Figure(figsize=(7, 4.6), layout="constrained")
    axes = figure.subplots()
    axes.boxplot(errors, tick_labels=names, orientation="horizontal", medianprops={"color": "#0072b2"})
    axes.set(xlabel="L1 distance of the fitted tensor from the true one", xlim=(0, None), title="The toy example")
    axes.invert_yaxis()
    save(figure, "toy")
    quartiles = np.percentile(errors, [50, 25, 75], axis=0).T
    rows = [[name, *(f"{value:.1f}" for value in row)] for name, row in zip(names, quartiles)]
    return "### Toy example\n\n![Errors on the toy example](experiments/toy.png)\n\n" + table(
        ["method", "median L1", "lower quartile", "upper quartile"], rows
    )


@functools.cache
def study(server: Server, n1: int, tokens: int, length: int, anchors: bool) -> Floats:
    """Methods x parts. A1 and A2 are for one label, and the tensor for one cell, so that sizes can be compared."""

    def repeat(seed: int) -> list[list[float]]:
        design = {"shape": [n1, n1, tokens], "ranks": [2, 2, 4], "cell_length": length, "anchors": anchors}
        tensor = server.call("/v1/simulations", json.dumps(design | {"seed": seed}).encode())["id"]
        errors = [server.call(f"{fit(server, tensor, method, [2, 2, 4])}/reconstruction-error") for method in STYLES]
        return [[one["loss"][part] or np.nan for part in PARTS] for one in errors]

    with ThreadPoolExecutor(2) as pool:
        medians: Floats = np.median(list(pool.map(repeat, range(REPEATS))), axis=0) / [n1, n1, 1, 1, n1**2]
    return medians


def sweep(server: Server, name: str, anchors: bool) -> Losses:
    return np.array([study(server, *(BASE | {name: size}).values(), anchors) for size in SWEEPS[name]])


def plot(results: dict[str, Losses], file: str) -> None:
    figure = Figure(figsize=(12, 7.2), layout="constrained")
    for row, (name, losses) in zip(figure.subplots(len(results), len(PARTS)), results.items()):
        for part, (axes, title) in enumerate(zip(row, PARTS.values())):
            for at, (method, (colour, marker)) in enumerate(STYLES.items()):
                axes.loglog(SWEEPS[name], losses[:, at, part], color=colour, marker=marker, ms=4, lw=1, label=method)
            axes.set(xlabel=name, title=f"Loss of the {title}" if title.islower() else f"Loss of {title}")
            axes.set_xticks(SWEEPS[name], [f"{size:,}" for size in SWEEPS[name]])
            axes.set_xticks([], minor=True)
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5, 7) if name != "M" else (1, 3)))
            axes.yaxis.set_major_formatter("{x:g}")
            axes.set_yticks([], minor=True)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=len(STYLES))
    save(figure, file)


def section(server: Server, anchors: bool) -> str:
    results = {name: sweep(server, name, anchors) for name in SWEEPS}
    title, file = ("With anchors", "anchors") if anchors else ("The paper's generator", "paper")
    plot(results, file)
    in_m = results["M"]
    slopes = np.log(in_m[-1] / in_m[1]) / np.log(SWEEPS["M"][-1] / SWEEPS["M"][1])
    rows = [
        [method, *("" if np.isnan(loss) else f"{loss:.3g} ({slope:+.2f})" for loss, slope in zip(own, rates))]
        for method, own, rates in zip(STYLES, in_m[SWEEPS["M"].index(10_000)], slopes)
    ]
    caption = "The median loss at M = 10,000, and in brackets its exponent in M from 1,000 to 100,000:"
    return f"### {title}\n\n![Losses against N1, R and M](experiments/{file}.png)\n\n{caption}\n\n" + table(
        ["method", *PARTS.values()], rows
    )


def starts(server: Server) -> str:
    """The baselines from the paper's estimate and from one random model, at the sizes that the sweeps start from."""
    rows = []
    for anchors in False, True:
        design = {"shape": [BASE["N1"], BASE["N1"], BASE["R"]], "ranks": [2, 2, 4], "cell_length": BASE["M"]}
        bodies = [json.dumps(design | {"anchors": anchors, "seed": seed}).encode() for seed in range(REPEATS)]
        tensors = [server.call("/v1/simulations", body)["id"] for body in bodies]
        for method in "hosvd", *BASELINES:
            cells = []
            for fields in [{}, AT_RANDOM][: 1 + (method in BASELINES)]:
                jobs = [fit(server, tensor, method, [2, 2, 4], **fields) for tensor in tensors]
                losses = [server.call(f"{job}/reconstruction-error")["loss"] for job in jobs]
                a3, tensor = np.median([[loss["a3"], loss["tensor"] / BASE["N1"] ** 2] for loss in losses], axis=0)
                cells += [f"{a3:.3g}", f"{tensor:.3g}"]
            rows.append(["yes" if anchors else "no", method, *cells, *[""] * (4 - len(cells))])
    headings = ["anchors", "method", "A3", "tensor", "A3, a random start", "tensor, a random start"]
    return "### Spectral and random starts\n\nThe median loss at M = 10,000:\n\n" + table(headings, rows)


def table(headings: list[str], rows: list[list[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in [headings, ["---"] * len(headings), *rows])


def save(figure: Figure, name: str) -> None:
    (DOCS / "experiments").mkdir(exist_ok=True)
    figure.savefig(DOCS / "experiments" / f"{name}.png", dpi=100)


def main() -> None:
    matplotlib.rcParams.update({"font.size": 9, "axes.spines.top": False, "axes.spines.right": False})
    with serve() as server:
        sections = [toy(server), section(server, anchors=False), section(server, anchors=True), starts(server)]
    page = DOCS / "paper.md"
    page.write_text("\n".join([page.read_text().split(MARKER)[0] + MARKER + "\n", *sections]))


if __name__ == "__main__":
    main()
