"""Mappings of three channels, in one pass or in turn."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from fastenh import LocalContrast, Perceptual, Retinex, ScreenedPoisson


@pytest.mark.parametrize(
    "solver", [LocalContrast(color="channelwise"), Perceptual(), Retinex(), ScreenedPoisson()], ids=repr
)
def test_a_constant_channel_stays_and_the_others_are_as_alone(photo, solver):
    photo[..., 1] = 77
    assert_array_equal(solver(photo), np.dstack([solver(photo[..., channel]) for channel in range(3)]))
