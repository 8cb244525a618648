"""Enhance training images in worker processes, and give batches: python data_loader.py photos/

`Photos` and `start_worker` also fit PyTorch: DataLoader(Photos(folder), num_workers=2, worker_init_fn=start_worker).
"""

import sys
from multiprocessing import Pool
from pathlib import Path

import numpy as np
from PIL import Image

import fastenh

BATCH_SIZE = 32


class Photos:
    def __init__(self, folder):
        self.paths = sorted(Path(folder).glob("*.jpg"))
        self.solver = fastenh.CLAHE()

    def __len__(self):
        return len(self.paths)

    def __getitem__(self, index):
        with Image.open(self.paths[index]) as file:
            image = self.solver(file.convert("RGB").resize((224, 224)))
        return image.transpose(2, 0, 1).astype(np.float32) / 255


def start_worker(worker=None):
    fastenh.set_threads(1)  # the workers already fill the cores


if __name__ == "__main__":
    photos = Photos(sys.argv[1])
    with Pool(2, start_worker) as pool:
        for start in range(0, len(photos), BATCH_SIZE):
            indices = range(start, min(start + BATCH_SIZE, len(photos)))
            batch = np.stack(pool.map(photos.__getitem__, indices))
            print(batch.shape, batch.dtype)
