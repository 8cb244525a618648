"""Relight every JPEG of a folder, and keep its metadata: python folder.py photos/ better/"""

import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import fastenh

source, target = map(Path, sys.argv[1:])
target.mkdir(exist_ok=True)
solver = fastenh.Relight()


def relight(path):
    with fastenh.threads(1):  # the pool already fills the cores
        fastenh.io.write(target / path.name, solver(fastenh.io.read(path)))
    return path.name


with ThreadPoolExecutor(4) as pool:
    for name in pool.map(relight, sorted(source.glob("*.jpg"))):
        print(name)
