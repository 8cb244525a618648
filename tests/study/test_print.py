"""What `compare` gives goes into a paper as it is."""

import shutil
import subprocess

import numpy as np
import pytest
import skimage.data
import skimage.measure
from matplotlib.figure import Figure

import fastenh

GOOD = skimage.data.camera()[::8, ::8]
DARK = GOOD // 3
IMAGES = {"a_1": DARK, "b": DARK.T}
REFERENCES = {"a_1": GOOD, "b": GOOD.T}


def gain(image, factor=1.0):
    return fastenh.Result((image * float(factor)).clip(0, 255).astype(np.uint8), 2, False, (3.0, factor))


SWEEP = f"{__name__}:gain:factor=1|2|3"


@pytest.fixture
def figures(monkeypatch):
    saved = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: saved.append(figure))
    return saved


def test_exactly_the_columns_and_the_new_measures():
    columns = ["psnr_mean", "entropy", "ambe", "decm_n"]
    (row,) = fastenh.compare([DARK], [lambda image: image * 2], [GOOD], columns=columns)
    assert list(row) == ["image", "method", *columns]
    matched = (DARK * GOOD.mean() / DARK.mean()).clip(0, 255)
    expected = [10 * np.log10(255**2 / np.mean((matched - GOOD) ** 2)), skimage.measure.shannon_entropy(DARK)]
    expected += [DARK.mean(), fastenh.metrics.decm_n(DARK, DARK * 2)]
    assert [row[name] for name in columns] == pytest.approx(expected)
    with pytest.raises(ValueError, match="columns must be"):
        fastenh.compare([DARK], ["auto"], columns="psnr,niqe")


def test_a_method_of_ones_own_is_swept_and_may_return_a_result(tmp_path):
    methods = [SWEEP, "fastenh.papers:AugmentedLagrangian:beta=200", "gradient-fidelity:beta=7"]
    rows = fastenh.compare([DARK], methods, [GOOD], columns="psnr,iterations,converged", output=tmp_path / "t.md")
    assert rows[0]["psnr"] < rows[1]["psnr"] < rows[2]["psnr"]
    assert (rows[0]["iterations"], rows[0]["converged"], rows[3]["converged"]) == (2, False, True)
    notes = (tmp_path / "t.md").read_text("utf-8")
    assert "gain(factor=2)" in notes
    assert "beta=200.0" in notes
    assert "beta=7.0" not in notes
    with pytest.raises(ValueError, match="power"):
        fastenh.compare([DARK], [f"{__name__}:gain:power=2"])


def test_the_best_is_bold_and_the_second_underlined(tmp_path):
    fastenh.compare(IMAGES, {"g": SWEEP}, REFERENCES, columns="psnr,ambe", output=tmp_path / "means.md")
    header, _, _, *lines = (tmp_path / "means.md").read_text("utf-8").splitlines()[:6]
    assert header == "| Method | PSNR ↑ | AMBE ↓ |"
    assert [[cell[0] if cell[0] in "*<" else "" for cell in line.split(" | ")[1:]] for line in lines] == [
        ["", "*"],
        ["<", "<"],
        ["*", ""],
    ]
    fastenh.compare(IMAGES, {"g": SWEEP}, REFERENCES, columns="psnr,ambe", output=tmp_path / "all.md", by_image=True)
    lines = [line.split(" | ") for line in (tmp_path / "all.md").read_text("utf-8").splitlines()[2:8]]
    assert [line[1] for line in lines] == ["a_1", "b", "Mean"] * 2
    assert [line[4].startswith("**") for line in lines] == [True] * 3 + [False] * 3


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
@pytest.mark.parametrize("by_image", [False, True])
def test_the_latex_compiles(by_image, tmp_path):
    fastenh.compare(IMAGES, {"a_b & 5%": "auto", "g": SWEEP}, REFERENCES, output=tmp_path / "t.tex", by_image=by_image)
    (tmp_path / "paper.tex").write_text(r"\documentclass{article}\begin{document}\input{t}\end{document}")
    subprocess.run(["pdflatex", "-halt-on-error", "paper"], cwd=tmp_path, check=True, stdin=subprocess.DEVNULL)


def test_solvers_of_one_energy_share_a_plot(figures, tmp_path):
    methods = {"fast": "gradient-fidelity", "printed": fastenh.papers.AugmentedLagrangian(boundary="mirror")}
    fastenh.compare([DARK] * 9, methods, columns="ambe", convergence=tmp_path / "c.png")
    (axes,) = figures[0].axes
    assert "objective" in axes.get_ylabel()
    assert [text.get_text() for text in axes.get_legend().get_texts()] == list(methods)
    assert axes.lines[0].get_ydata()[-1] == pytest.approx(axes.lines[-1].get_ydata()[-1], rel=0.1)


def test_a_sweep_is_plotted_against_each_measure(figures, tmp_path):
    rows = fastenh.compare([DARK], [SWEEP, "auto"], [GOOD], columns="psnr,ssim", plot=tmp_path / "p.png")
    assert [(axes.get_xlabel(), axes.get_ylabel()) for axes in figures[0].axes] == [
        ("factor", "PSNR ↑"),
        ("factor", "SSIM ↑"),
    ]
    assert figures[0].axes[0].lines[0].get_xydata().tolist() == [[k + 1, rows[k]["psnr"]] for k in range(3)]
    with pytest.raises(ValueError, match="sweeps"):
        fastenh.compare([DARK], ["auto"], plot=tmp_path / "p.png")


def test_a_sheet_shows_a_detail(figures, tmp_path):
    fastenh.compare([DARK], ["auto"], output=tmp_path / "s.png", zoom=(10, 20, 16, 8))
    assert np.array_equal(figures[0].axes[4].images[0].get_array()[..., 0], fastenh.Auto()(DARK)[20:28, 10:26])
    (row,) = fastenh.compare([DARK], ["auto"], output=tmp_path / "s.png", zoom=(60, 0, 16, 8))
    assert "does not lie within" in row["error"]


class Dimmer:
    def __init__(self, share=0.5):
        self.share = share

    def __call__(self, image):
        return image / 255 * self.share


def test_notes_have_the_parameters_of_any_method(tmp_path):
    methods = {
        "α ≤ 1": f"{__name__}:Dimmer:share=0.7",
        "plain": gain,
        "jacobi": fastenh.papers.SplitBregman(sweep="jacobi", max_iter=2),
    }
    methods["lab"] = "fastenh.papers:InColorSpace:solver=gradient-fidelity:space=lab"
    fastenh.compare([DARK], methods, columns="ambe,iterations", output=tmp_path / "t.tex")
    text = (tmp_path / "t.tex").read_text("ascii")
    for part in (
        "Dimmer(share=0.7)",
        "gain(factor=1.0); 2 iterations",
        "delta=0.5",
        "GradientFidelity(eta=100.0",
        r"$\alpha$",
    ):
        assert part in text
    assert "beta" not in text
