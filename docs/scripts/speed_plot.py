"""Draw the README's plot from the benchmarks' tables in docs/performance.md: python docs/scripts/speed_plot.py"""

from pathlib import Path
from statistics import median

from matplotlib.figure import Figure

DOCS = Path(__file__).parent.parent
METHODS = "clahe", "relight", "auto", "local-contrast", "ace", "exact-histogram", "low-light"
OURS = "#2a6fdb"
THEIRS = "#8a8a8a"


def numbers_after(*cells):
    """Our milliseconds, the peer's and their ratio, from the row that starts with these cells."""
    start = "| " + " | ".join(cells) + " |"
    (row,) = (line for line in (DOCS / "performance.md").read_text("utf-8").splitlines() if line.startswith(start))
    return [float(cell) for cell in row.removeprefix(start).split("|")[:3]]


# The machine's speed drifts during a run, so each time is its ratio to the yardstick, times the median time of that.
yardstick = median(numbers_after(f"`{method}`", "RGB", "yardstick")[1] for method in METHODS)
ratios = {f"fastenh {method}": numbers_after(f"`{method}`", "RGB", "yardstick")[2] for method in METHODS}
ratios["fastenh relight, on a noisy picture"] = numbers_after("`relight`", "RGB", "yardstick, both dark and noisy")[2]
bars = [(label, ratio * yardstick, OURS) for label, ratio in ratios.items()]
bars.append(("OpenCV CLAHE", yardstick, THEIRS))
own_time, their_time, _ = numbers_after("`equalize_adapthist`", "12 MP RGB")
bars.append(("fastenh equalize_adapthist", own_time, OURS))
bars.append(("scikit-image equalize_adapthist", their_time, THEIRS))
labels, times, colors = zip(*sorted(bars, key=lambda bar: -bar[1]), strict=True)

figure = Figure((8, 2.6), dpi=110, layout="constrained")
axes = figure.add_subplot()
axes.bar_label(axes.barh(labels, times, color=colors, log=True), fmt=" {:,.0f} ms", fontsize=9)
axes.set_xlim(min(times) / 2, 2.2 * max(times))
axes.set_title("Time for a 12-megapixel colour photograph on two cores (log scale)", fontsize=10, loc="left")
axes.xaxis.set_visible(False)
axes.tick_params(length=0, labelsize=9)
axes.spines[:].set_visible(False)
figure.savefig(DOCS / "images/speed.png")
