"""Rerun the published tables on a folder of images: python -m benchmarks.tables FOLDER [--photographs FOLDER]

Images are found by name at any depth: cameraman*, lena*, peppers*, plane*, tank*, baboon*, and Kodak's kodimNN*.
"""

import argparse
from functools import partial
from pathlib import Path

import numpy as np
from skimage.color import rgb2lab

import fastenh
from fastenh import metrics, ordering, papers, targets

SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp")
ORDERINGS = ("local-mean", "wavelet", "variational")
RHOS = (0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1)
# Chan, Nikolova and Wen 2012. For each image, a line for each ordering, with a figure for each ρ.
CHAN_1 = {
    "cameraman": """55.97 54.15 52.96 51.93 49.24 47.16 44.07 38.75
                    55.86 54.07 52.84 51.84 49.12 46.98 33.87 38.55
                    56.07 54.33 53.09 52.06 49.45 47.42 44.46 39.36""",
    "len": """55.64 53.93 52.69 51.67 49.01 46.74 43.70 38.72
              55.50 53.77 52.50 51.51 48.72 46.32 43.14 37.83
              55.73 53.98 52.74 51.74 49.15 47.00 44.07 39.38""",
    "peppers": """55.98 54.17 52.93 51.97 49.40 47.19 44.39 39.44
                  55.68 53.82 52.64 51.66 48.90 47.42 43.57 38.36
                  56.05 54.24 53.02 52.04 49.58 47.50 44.94 40.38""",
}
CHAN_2 = {
    "cameraman": "3 90 88 76 344 829 2146 6517\n154 377 437 587 1267 2293 4529 13859\n0 0 0 0 0 0 0 0",
    "len": "0 0 0 0 1 1 36 1493\n7 8 15 26 66 177 803 5499\n0 0 0 0 0 0 0 0",
    "peppers": "0 0 0 1 1 20 109 3211\n13 15 35 38 145 403 1205 7230\n0 0 0 0 0 0 0 0",
}
CHAN_3 = {
    "cameraman": "48.25 48.44 48.79",
    "len": "51.24 51.75 51.50",
    "peppers": "51.99 52.66 52.14",
    "kodim01": "41.77 41.81 43.36",
    "kodim02": "43.32 43.38 45.12",
    "kodim03": "44.69 44.76 47.95",
    "kodim04": "45.92 45.99 46.86",
    "kodim05": "49.41 49.71 49.81",
    "kodim06": "44.88 44.95 48.80",
    "kodim07": "43.74 43.83 48.09",
    "kodim08": "48.33 48.55 50.77",
    "kodim09": "44.85 44.94 48.71",
    "kodim10": "44.74 44.85 47.29",
    "kodim11": "45.26 45.35 46.63",
    "kodim12": "40.66 40.70 45.64",
    "kodim13": "47.42 47.58 50.39",
    "kodim14": "45.76 45.86 47.19",
    "kodim15": "49.00 49.23 49.71",
}
OTHER_KODAK = {f"kodim{number}": "nan nan nan" for number in range(16, 25)}  # which the paper leaves out
LIU_METHODS = ("equalize", "equalize-2d", "alpha-rooting", "multi-contrast", "gradient-fidelity")
# Liu et al. 2014: AMBE_N, DE_N and CM_N of each method. Their Cessna, Beach and Island appear to be Kodak's.
LIU_1 = {
    "plane": ".0260 .3269 .5087 .4998 .6340  .4920 .4990 .5598 .6399 .7693  .5540 .5264 .5010 .5108 .5334",
    "tank": ".4928 .0360 .5079 .4998 .6207  .4880 .4950 .5972 .6929 .8120  .5556 .5351 .5017 .5232 .5577",
    "cameraman": ".0944 .0473 .5074 .4957 .4995  .4458 .4812 .4957 .4953 .5490  .5128 .5158 .5015 .5322 .5173",
    "baboon": ".3618 .1276 .5079 .4972 .4989  .4572 .4802 .4928 .5058 .7982  .5422 .5266 .5027 .5667 .5362",
    "kodim20": ".0197 .5973 .5072 .5013 .6877  .4623 .4815 .4916 .4968 .4991  .5220 .5103 .4776 .5060 .5006",
    "kodim12": ".0198 .0245 .5064 .5011 .4193  .4528 .4767 .4937 .5571 .6130  .5305 .5164 .5009 .5135 .5427",
    "kodim16": ".2495 .1873 .5048 .5016 .5056  .4532 .4670 .4897 .6152 .6748  .5256 .5234 .5015 .5257 .5449",
}
# Their Table 2: the means over 300 photographs of the Berkeley set.
LIU_2 = ".1034 .2052 .4986 .4982 .5051  .4496 .4822 .4296 .4624 .6862  .5253 .5263 .5290 .5636 .5405"
LIU_MEASURES = {
    "AMBE_N": metrics.ambe_n,
    "DE_N": metrics.de_n,
    "CM_N": metrics.cm_n,
    "CM_N, window 7 and exponent 0.5": partial(metrics.cm_n, window=7, exponent=0.5),
}


def luma_of(path):
    return np.floor(fastenh.color.intensity(fastenh.io.read(path).pixels, "luma") + 0.5).astype(np.uint8)


def found(folder, table):
    """The name, 8-bit luma and published figures of each image of a table that the folder has."""
    for prefix, figures in table.items():
        for path in sorted(p for p in folder.rglob("*.*") if p.name.lower().startswith(prefix))[:1]:
            yield path.stem, luma_of(path), np.array(figures.split(), float)


def show(title, columns, rows, digits):
    print(f"\n### {title}\n\n| | {' | '.join(columns)} |\n{'|---' * (len(columns) + 1)}|")
    for label, ours, published in rows:
        cells = (
            f"{a:.{digits}f}" + f" ({b:.{digits}f})" * (not np.isnan(b)) for a, b in zip(ours, published, strict=True)
        )
        print(f"| {label} | {' | '.join(cells)} |")


def restoration(true, degraded, method):
    return metrics.psnr(true, fastenh.ExactHistogram(targets.like(true), method)(degraded))


def compressed_rows(folder, table, measure):
    for name, true, figures in found(folder, table):
        for rho, published in zip(RHOS, figures.reshape(3, -1).T, strict=True):
            compressed = np.floor(rho * true + 0.5).astype(np.uint8)
            yield f"{name}, ρ = {rho}", [measure(true, compressed, method) for method in ORDERINGS], published


def equalized_rows(folder):
    for name, true, published in found(folder, CHAN_3 | OTHER_KODAK):
        yield name, [restoration(true, fastenh.ExactHistogram(ordering=m)(true), m) for m in ORDERINGS], published


def liu_scores(gray):
    """As (measures, methods)."""
    solvers = [*(fastenh.METHODS[method]() for method in LIU_METHODS[:-1]), fastenh.GradientFidelity().search(gray)]
    results = [solver(gray) for solver in solvers]
    return np.array([[measure(gray, result) for result in results] for measure in LIU_MEASURES.values()])


def for_each_measure(published):
    return published.reshape(3, -1)[[0, 1, 2, 2]]


def show_liu_1(folder):
    rows = [(name, liu_scores(gray), for_each_measure(published)) for name, gray, published in found(folder, LIU_1)]
    if rows:
        rows.append(("mean", *(np.mean([row[side] for row in rows], axis=0) for side in (1, 2))))
    for k, measure in enumerate(LIU_MEASURES):
        show(f"Liu, Table 1: {measure}", LIU_METHODS, [(name, a[k], b[k]) for name, a, b in rows], 4)


def lightness_of(image):
    return np.rint(rgb2lab(image)[..., 0] * 2.55).astype(np.uint8)


def show_liu_in_color(folder):
    """The paper equalizes L*, and measures that plane."""
    rows = []
    for name, _, published in found(folder, {name: row for name, row in LIU_1.items() if name.startswith("kodim")}):
        image = fastenh.io.read(min(folder.rglob(f"{name}.*"))).pixels
        plane = lightness_of(image)
        in_lab = papers.InColorSpace(papers.CumulativeEqualize(), "lab")(image)
        scores = [metrics.de_n(plane, papers.CumulativeEqualize()(plane))]
        scores += [metrics.de_n(image, result) for result in (in_lab, fastenh.Equalize()(image))]
        rows.append((name, scores, [published[len(LIU_METHODS)], np.nan, np.nan]))
    show("Liu, Table 1: DE_N of equalization in colour", ["L* itself", "Back in RGB", "equalize"], rows, 4)


def show_liu_2(paths):
    ours, published = np.mean([liu_scores(luma_of(path)) for path in paths], axis=0), np.array(LIU_2.split(), float)
    rows = zip(LIU_MEASURES, ours, for_each_measure(published), strict=True)
    show(f"Liu, Table 2: means over {len(paths)} photographs", LIU_METHODS, rows, 4)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--photographs", type=Path, help="for Liu's Table 2 (default: the Kodak images, or else all)")
    folder, chosen = (arguments := parser.parse_args()).folder, arguments.photographs
    photographs = [path for path in sorted((chosen or folder).rglob("*.*")) if path.suffix.lower() in SUFFIXES]
    if not photographs:
        parser.error(f"{chosen or folder} holds no image")
    kodak = [path for path in photographs if path.name.startswith("kodim") and not chosen]
    print("Ours, with the published figure in brackets.")
    show("Chan, Table 1: PSNR after compression by ρ", ORDERINGS, compressed_rows(folder, CHAN_1, restoration), 2)
    ties = compressed_rows(folder, CHAN_2, lambda _, image, method: ordering.ties(image, method))
    show("Chan, Table 2: tied pixels", ORDERINGS, ties, 0)
    show("Chan, Table 3: PSNR after equalization", ORDERINGS, equalized_rows(folder), 2)
    show_liu_1(folder)
    show_liu_in_color(folder)
    show_liu_2(kodak or photographs)


if __name__ == "__main__":
    main()
