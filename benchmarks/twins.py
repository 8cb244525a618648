"""The printed algorithms against their naive twins, at one megapixel: python -m benchmarks.twins"""

from functools import partial
from itertools import islice

import numpy as np

import fastenh
from fastenh import papers
from tests.naive import gradient_domain
from tests.naive import papers as naive

from .images import photograph
from .timing import in_turn

STEPS = 10
PHOTO = photograph(1)
FLOATS = PHOTO / 255
GRAY = FLOATS[..., 1].copy()
SIGMA = 0.05 * min(GRAY.shape)


def take(count, iterates):
    return list(islice(iterates, count))[-1]


def cases():
    """A name, our call, and the twin's. The twins of Pierre's algorithms take seconds for one step."""
    solver = papers.ProjectedGradient(weight=1, max_iter=1)
    yield "ProjectedGradient", partial(solver, GRAY), lambda: next(naive.projected_gradient(GRAY, SIGMA, 2, 1, 1e-6))
    solver = papers.PrimalDual(max_iter=1)
    yield "PrimalDual", partial(solver, FLOATS), lambda: next(naive.primal_dual(FLOATS, SIGMA, 2, 5e-9, 5e-5))
    solver = papers.AugmentedLagrangian(tol=0, max_iter=STEPS)
    twin = partial(gradient_domain.gradient_fidelity, GRAY, periodic=True, max_iter=STEPS)
    yield "AugmentedLagrangian", partial(solver, GRAY), twin
    solver = papers.SplitBregman(tol=0, max_iter=STEPS)
    yield "SplitBregman", partial(solver, GRAY), lambda: take(STEPS, naive.split_bregman(GRAY[..., None], 0, False))
    gray = np.ascontiguousarray(PHOTO[..., 1])
    yield "CumulativeEqualize", partial(papers.CumulativeEqualize(), gray), partial(naive.cumulative_equalize, gray)
    yield "restore", partial(papers.restore, gray), lambda: take(STEPS, naive.restoration(gray, 0.01, 0.01, 0.1))
    for space in "lab", "ycbcr", "hsi", "hsv":
        twin = partial(naive.in_color_space, FLOATS, fastenh.Equalize(), space)
        yield f"InColorSpace, {space}", partial(papers.InColorSpace(fastenh.Equalize(), space), PHOTO), twin


if __name__ == "__main__":
    print("| Algorithm | ms | The twin's ms | Times as fast |\n|---|---|---|---|")
    for name, ours, twin in cases():
        ours()
        own_seconds, twin_seconds, ratio = in_turn(ours, twin, budget=1, rounds=1, warm=False)
        print(f"| `{name}` | {1000 * own_seconds:.0f} | {1000 * twin_seconds:.0f} | {1 / ratio:.1f} |", flush=True)
