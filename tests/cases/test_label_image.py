"""The application that starts from a label image, on an annulus."""

import numpy as np
import pytest

from cases.applications import label_image


def annulus_time(inner, outer):
    """From a uniform start to the inner circle."""
    logarithm = outer**4 * np.log(outer / inner) / (2 * (outer**2 - inner**2))
    return (logarithm - (3 * outer**2 - inner**2) / 8) / label_image.DIFFUSIVITY


def test_margins_bracket_the_time_as_moved_circles_do():
    r = np.hypot(*np.ogrid[-33:34, -33:34])
    labels = (r < 30) * 1 + (r < 10.3)
    inner, outer = np.sqrt([(labels == 2).sum() / np.pi, (labels > 0).sum() / np.pi])
    passages = label_image.study(labels, 1.0)
    for margin, passage in passages.items():
        # A step to the four neighbours moves a circle by the mean of max(|cos|, |sin|).
        shift = margin * np.sqrt(8) / np.pi
        assert passage.mfpt == pytest.approx(annulus_time(inner - shift, outer + shift), rel=0.02)
    figure = label_image.draw(labels, 1.0, passages)
    figure.draw_without_rendering()
    assert sum(ax.has_data() for ax in figure.axes if ax.get_label() != "<colorbar>") == 3
