import numpy as np
import pytest

from tests.ear.unison.sounds import RATE_HZ, unison
from tunerd.ear.unison.baseband import baseband_of
from tunerd.ear.unison.fit import Fitter
from tunerd.ear.unison.likelihood import Likelihood, Model, Roles
from tunerd.ear.unison.outline import outline_of
from tunerd.notes import typical_b


def test_the_gradient_is_the_slope_of_the_likelihood():
    samples = unison(69, [-3, 3])
    outline = outline_of(samples, RATE_HZ, 69, 0.0, typical_b(69))
    model, roles = Model(baseband_of(samples, RATE_HZ, 69, outline)), Roles((0, 1, 0), (0, 1))
    lines = np.array([[-2.5, 0.1, 0.1, 0], [3.4, -0.1, 0, 0.01], [-5, -1, -0.2, 0]])
    partials = Fitter(model, 0.006).usual_partials(3)
    gradient, _ = Likelihood(model, roles, lines, partials).slopes()

    def nats(change):
        moved = lines + change[:12].reshape(4, 3).T
        return Likelihood(model, roles, moved, partials + change[12:]).nats

    for column, change in enumerate(np.eye(gradient.shape[1]) * 1e-3):
        slopes = (nats(change) - nats(-change)) / 2e-3
        assert gradient[:, column] == pytest.approx(slopes, rel=0.05, abs=0.1), column
