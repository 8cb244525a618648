"""The limits of a balance, against a sort."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from fastenh._image.frame import Frame
from fastenh._kernels.pixels.balance import float_limits
from fastenh._runtime.buffers import readonly


@given(arrays(np.float32, (4, 10), elements=st.floats(-1e6, 1e6, width=32), unique=True))
def test_order_statistics_of_either_sign(values):
    frame = Frame.of(readonly(values)[..., None], 1.0)
    assert float_limits(frame, 1, 0.25) == [tuple(np.sort(values, axis=None)[[5, 34]])]
