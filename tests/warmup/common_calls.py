"""Every call that a wheel promises to have stored, on pictures and sizes that the build has not seen.

Run it in a process without Numba: it fails at the first kernel that would be compiled.
"""

import sys

import numpy as np
import skimage.data

DEEP_METHODS = "auto", "clahe", "equalize", "relight", "exact-histogram"


def pictures(rng):
    photo = skimage.data.astronaut()
    page = np.dstack([skimage.data.page()] * 3)
    dark_and_noisy = (photo // 6 + rng.integers(0, 7, photo.shape)).astype(np.uint8)
    blank = rng.integers(99, 103, photo.shape, np.uint8)
    blank[40, 50] = 255
    barred = np.pad(photo // 2, [(30, 30), (0, 0), (0, 0)])
    contents = [photo, photo // 4, page, dark_and_noisy, blank, barred, np.full_like(photo, 7)]
    shapes = [(1, 1), (1, 2), (2, 1), (2, 2), (1, 700), (700, 1), (7, 9), (16, 16), (64, 64), (224, 224), (3, 4099)]
    shapes += [(4099, 3), (257, 509), *rng.integers(2, 300, (3, 2)).tolist()]
    for number, (height, width) in enumerate([*shapes, *shapes[6:10]]):
        content = contents[number % len(contents)]
        yield np.pad(content, [(0, height), (0, width), (0, 0)], "symmetric")[:height, :width]
    yield from contents
    yield skimage.data.rocket()[::2, ::2]
    yield np.tile(dark_and_noisy, (3, 4, 1))[:1201, :1801]


def in_every_type(picture, rng):
    fine = (picture + rng.random(picture.shape)) / 256
    return picture * np.uint16(257), picture / np.float32(255), (fine * 65535).astype(np.uint16), fine.astype("f4")


def run_exposure(exposure, image):
    exposure.match_histograms(image, image[::2], channel_axis=-1)
    exposure.equalize_adapthist(image)
    for gray in image[..., 0], np.stack([image[:40, :, 0]] * 5, axis=-1):
        exposure.equalize_adapthist(gray)
        exposure.equalize_hist(gray)
        exposure.match_histograms(gray, gray[::2])


def main():
    sys.modules["numba"] = None
    import fastenh

    rng = np.random.default_rng(0)
    calls = 0
    for number, picture in enumerate(pictures(rng)):
        cases = [(method, picture) for method in fastenh.METHODS]
        cases += [(method, image) for image in in_every_type(picture, rng) for method in DEEP_METHODS]
        for method, image in cases:
            for planes in image, image[..., 1]:
                with fastenh.threads(1 + calls % 3):
                    assert fastenh.enhance(planes, method).shape == planes.shape
                calls += 1
        of_all_types = picture, picture / 255, *in_every_type(picture, rng)
        for image in of_all_types[number % 3 :: 3]:
            run_exposure(fastenh.exposure, image)
            if image.dtype.kind == "u":
                fastenh.cv.createCLAHE(2).apply(image[..., 1])
        fastenh.cv.equalizeHist(picture[..., 1])
    print(calls, "calls from", fastenh.__file__)


if __name__ == "__main__":
    main()
