"""Hosts that change the ground under a library, each in a process of its own."""

import dataclasses
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import fastenh
from fastenh import targets
from fastenh._runtime.threads.cores import _quotas

from ..support import psnr, run_python
from ..test_docs import PAGES, examples
from .test_embedding import COUNT_COMPILATIONS, SETUP


def test_without_the_compiler(photo, tmp_path):
    np.save(tmp_path / "in.npy", image := photo[:45:5, :55:5])
    code = (
        "import numpy as np, fastenh; np.save('out', [fastenh.enhance(np.load('in.npy'), m) for m in fastenh.METHODS])"
    )
    run_python(code, tmp_path, NUMBA_DISABLE_JIT="1")
    for method, result in zip(fastenh.METHODS, np.load(tmp_path / "out.npy"), strict=True):
        assert psnr(result, fastenh.enhance(image, method)) > 48, method


@pytest.mark.parametrize("method", fastenh.METHODS)
def test_with_every_floating_point_error_raised(method, astronaut):
    solver = fastenh.METHODS[method]()
    for image in astronaut[:200] // 4, astronaut[:70, :90, 0] / np.float32(999):
        with np.errstate(all="raise"):
            result = solver(image)
            fitted = solver.fit(image) if solver._can_fit else solver
            assert fastenh.metrics.local_contrast(result) > 0 and np.array_equal(fitted(image), result)


def test_in_gevents_thread_pool():
    code = """
large, pool = np.tile(image, (3, 3, 1)), gevent.threadpool.ThreadPool(3)
for solver in fastenh.Auto(), fastenh.Retinex():  # each one's first call is made in the pool
    assert all(np.array_equal(result, solver(large)) for result in pool.map(solver, [large] * 6))
"""
    run_python("import gevent.monkey; gevent.monkey.patch_all(); import gevent.threadpool" + SETUP + code)


def test_when_no_thread_can_start_nothing_is_left_behind():
    code = """
import gc, weakref
threading.stack_size(1 << 47)
large = np.tile(image, (3, 3, 1)).copy()
fastenh.enhance(large)
results = [weakref.ref(fastenh.enhance(large)) for _ in range(3)] + [weakref.ref(large)]
del large
gc.collect()
assert not any(result() is not None for result in results) and threading.active_count() == 1
"""
    run_python(SETUP + code, FASTENH_THREADS="2")


@pytest.mark.parametrize(
    ("memberships", "files"),
    [
        ("0::/a/b", {"cpu.max": "max 100", "a/cpu.max": "150 100", "a/b/cpu.max": "400 100"}),
        ("0::/elsewhere", {"cpu.max": "150 100"}),
        ("4:cpu,cpuacct:/a\n3:memory:/b", {"cpu/a/cpu.cfs_quota_us": "150", "cpu/a/cpu.cfs_period_us": "100"}),
    ],
)
def test_a_quota_on_any_cgroup_above_the_process(tmp_path, memberships, files):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert min(_quotas(tmp_path, memberships)) == 1.5


@pytest.mark.parametrize(
    ("gone", "method"), [("cgutils.do_boundscheck", "clahe"), ("codegen.AOTCPUCodegen", "color-balance")]
)
def test_a_numba_that_lacks_a_private_part(gone, method, photo, tmp_path):
    code = f"""
    import warnings, numpy as np, numba
    numba.njit(lambda: 0)()  # Numba itself imports these names as it starts
    del numba.core.{gone}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        import fastenh
        total = fastenh.enhance(np.uint8({photo[:9, :9].tolist()}), {method!r}).sum()
    print(total, [str(warning.message).count({gone!r}) for warning in caught])
    """
    output = run_python(code, NUMBA_CACHE_DIR=str(tmp_path))
    assert output == f"{fastenh.enhance(photo[:9, :9], method).sum()} [1]"


def test_the_least_installation():
    code = """
    import sys
    sys.modules.update(dict.fromkeys("scipy PIL matplotlib tifffile imagecodecs tqdm dask zarr av pillow_heif".split()))
    import numpy as np, fastenh
    image = np.random.default_rng(0).integers(0, 99, (48, 48, 3), np.uint8)
    print(all(fastenh.metrics.psnr(image, fastenh.enhance(image, method)) < 99 for method in fastenh.METHODS))
    """
    assert run_python(code) == "True"


def test_a_cache_built_for_any_cpu_serves_another_installation(tmp_path):
    code = f"import fastenh{COUNT_COMPILATIONS}fastenh.warmup('color-balance', 'uint8'); print(bool(compiled.buffer))"
    outputs = []
    for place in tmp_path / "builder", tmp_path / "server":
        shutil.copytree(Path(fastenh.__file__).parent, place / "fastenh", ignore=shutil.ignore_patterns("__pycache__"))
        if outputs:
            shutil.move(tmp_path / "builder/cache", place / "cache")
        outputs.append(run_python(code, place, NUMBA_CACHE_DIR=str(place / "cache"), NUMBA_CPU_NAME="generic"))
    assert outputs == ["True", "False"]


def test_documented_calls_pass_mypy_and_keep_their_dtype(tmp_path):
    head = "import numpy as np\nimport fastenh\nphoto: np.typing.NDArray[np.uint8] = np.zeros((9, 9, 3), np.uint8)\n"
    codes = ["".join(examples(page)) for page in PAGES]  # a page's examples build on each other
    codes.append(
        "from typing import assert_type\nBytes = np.typing.NDArray[np.uint8]\n"
        "solver = fastenh.METHODS['ace'](slope=4)\nfastenh.ExactHistogram(target=np.ones(256))\n"
        "for kept in solver(photo), solver.solve(photo).image, fastenh.enhance(photo), solver.batch([photo])[0]:\n"
        "    assert_type(kept, Bytes)\n"
    )
    for number, code in enumerate(codes):
        (tmp_path / f"example_{number}.py").write_text(head + code, "utf-8")
    settings = "[mypy]\nignore_missing_imports = True\nmypy_path = {}\n[mypy-{}.*]\nfollow_imports = skip\n"
    others = ".*,".join(
        [
            "numba",
            "PIL",
            "av",
            "tifffile",
            "imagecodecs",
            "distributed",
            "dask",
            "zarr",
            "matplotlib",
            "pillow_heif",
            "torch",
            "albumentations",
            "skimage",
        ]
    )
    (tmp_path / "mypy.ini").write_text(settings.format(Path(fastenh.__file__).parents[1], others))
    done = subprocess.run([sys.executable, "-m", "mypy", "."], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_a_subclass_may_have_plain_fields(photo):
    @dataclasses.dataclass(frozen=True)
    class Named(fastenh.CLAHE):
        name: str = "mine"

    assert np.array_equal(Named(name="yours")(photo), fastenh.CLAHE()(photo))


def test_reprs_and_errors_show_public_names(photo):
    for text in "uniform()", "gaussian(0.8, 0.2)", "concave(0.5, 0.1)", "mixed(2, stretch=(0.1, 0.6))":
        assert repr(eval(text, vars(targets))) == text
    with pytest.raises(TypeError, match="unknown keyword 'masks'; those for an image are mask,"):
        fastenh.Auto()(photo, masks=None)
    shown = [
        fastenh.Equalize(targets.like(photo)),
        fastenh.Equalize([1, 2]),
        fastenh.AutoStream(),
        fastenh.ACE().fit(photo),
    ]
    assert not re.search(r"\b_", repr([*shown, fastenh.Result, fastenh.Solver, fastenh.METHODS]))
