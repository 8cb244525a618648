"""Between YUV and RGB in floats. Chroma is repeated up, and averaged down."""

import numpy as np

WEIGHTS = {"bt601": (0.299, 0.114), "bt709": (0.2126, 0.0722), "bt2020": (0.2627, 0.0593)}


def _levels(bits, full_range):
    """Black, the luma's span and the chroma's."""
    return (0, 2**bits - 1, 2**bits - 1) if full_range else tuple(level * 2 ** (bits - 8) for level in (16, 219, 224))


def to_planes(rgb, steps, matrix="bt709", full_range=False, bits=8):
    """The codes of y, u and v. A chroma sample serves `steps` pixels down and across."""
    red, blue = WEIGHTS[matrix]
    black, luma_span, chroma_span = _levels(bits, full_range)
    luma = rgb @ [red, 1 - red - blue, blue]
    planes = [black + luma_span * luma]
    for chroma in (rgb[..., 2] - luma) / (2 - 2 * blue), (rgb[..., 0] - luma) / (2 - 2 * red):
        even = np.pad(chroma, [(0, -side % step) for side, step in zip(chroma.shape, steps, strict=True)], "edge")
        means = even.reshape(-1, steps[0], even.shape[1] // steps[1], steps[1]).mean(axis=(1, 3))
        planes.append(2 ** (bits - 1) + chroma_span * means)
    return [np.rint(plane).clip(0, 2**bits - 1).astype(np.uint8 if bits == 8 else np.uint16) for plane in planes]


def to_rgb(planes, steps, matrix="bt709", full_range=False, bits=8):
    red, blue = WEIGHTS[matrix]
    black, luma_span, chroma_span = _levels(bits, full_range)
    y, u, v = (plane.astype(float) for plane in planes)
    u, v = (plane.repeat(steps[0], 0).repeat(steps[1], 1)[: len(y), : y.shape[1]] - 2 ** (bits - 1) for plane in (u, v))
    luma = (y - black) / luma_span
    reds = luma + v / chroma_span * (2 - 2 * red)
    blues = luma + u / chroma_span * (2 - 2 * blue)
    greens = (luma - red * reds - blue * blues) / (1 - red - blue)
    return np.dstack([reds, greens, blues]).clip(0, 1)
