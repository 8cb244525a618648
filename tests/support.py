import os
import shlex
import subprocess
import sys
import textwrap
import time

import numpy as np
from PIL import Image

import fastenh
from fastenh import _cli

COMMAND = [sys.executable, "-m", "fastenh"]
FITTING = [method() for method in fastenh.METHODS.values() if method._can_fit]


def psnr(first, second, peak=255):
    error = np.mean((np.asarray(first, float) - second) ** 2)
    return 10 * np.log10(peak**2 / max(error, 1e-30))


def load(path):
    return np.asarray(Image.open(path).convert("RGB"))


def luma(image):
    return np.floor(image @ [0.299, 0.587, 0.114] + 0.5).astype(np.uint8)


def run_python(code, cwd=None, **environment):
    """The output of `code` in a process of its own, which must succeed."""
    command, environment = [sys.executable, "-c", textwrap.dedent(code)], {**os.environ, **environment}
    done = subprocess.run(command, capture_output=True, text=True, env=environment, cwd=cwd, timeout=400)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def run(line):
    """The exit status of a command line, run in this process."""
    try:
        return _cli.run(shlex.split(line))
    except SystemExit as stop:
        return stop.code


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)
