"""Backgrounds on a grid, against those on the pixels."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fastenh import Retinex, ScreenedPoisson

from ...naive import contrast, gradient_domain
from ...support import psnr


@pytest.mark.parametrize("saturation", [0, 0.001, 0.3])
def test_fields_on_eight_bits_are_within_a_level_of_the_exact_ones(astronaut, saturation):
    image = np.tile(astronaut[..., 0], (2, 2))[:1000]
    exact = contrast.balance(gradient_domain.screened_poisson(image / 255, 0.2), saturation)
    assert_allclose(ScreenedPoisson(saturation=saturation)(image), 255 * exact, atol=1)
    assert psnr(Retinex(saturation=saturation)(image), 255 * contrast.retinex(image / 255, 150, saturation)) > 55
