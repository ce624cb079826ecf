"""Logarithmic and discrete variables, and the global search."""

import libbobyqa as lb
import numpy as np
import pytest
from test_verdicts import rng


def wave(t, height, rate, phase, decay):
    return height * np.exp(-decay * t) * np.sin(rate * t + phase)


def test_a_frequency_is_found_from_anywhere_with_its_errors():
    def is_right(g):
        t, true = np.sort(g.uniform(0, 10, 60)), [2, g.uniform(1, 9), g.uniform(-3, 3), 0.1]
        y, box = wave(t, *true) + 0.1 * g.normal(size=60), ([0, 0.5, -4, 0], [5, 10, 4, 1])
        p, covariance = lb.curve_fit(wave, t, y, [1, 5, 0, 0.5], bounds=box, search="global", maxfev=400)
        return abs(p[1] - true[1]) < 4 * np.sqrt(covariance[1, 1]) < 0.05

    assert sum(is_right(rng(seed)) for seed in range(20)) >= 19


@pytest.mark.parametrize("values", [{1: [4.7, 1, 2.2]}, [None, [1, 2.2, 4.7]]])
def test_kinds_have_their_forms(values):
    result = lb.minimize(
        lambda x: np.sum(np.log(x / [300.2, 2]) ** 2),
        [1, 1],
        bounds=[(1, 1e6)] * 2,
        log_scale=True,
        integrality=[True, False],
        values=values,
    )
    assert result.success and list(result.x) == [300, 2.2]


def test_a_flat_list_of_values_is_refused():
    with pytest.raises(ValueError, match="a list or None for each"):
        lb.minimize(np.sum, [1, 1], values=[1, 2])


def test_several_descents_run_at_once():
    box = {"bounds": [(-5, 5)] * 2, "search": "global", "workers": 9, "max_evaluations": 900}
    with lb.Solver([0, 0], **box) as solver:
        while requests := list(iter(solver.ask, None)):
            assert len(requests) == 9
            for request in requests:
                solver.tell(request.ticket, np.sum((request.x**2 - 4) ** 2))
        minima = solver.result().minima
    assert sorted(tuple(minimum.x.round(3)) for minimum in minima) == [(-2, -2), (-2, 2), (2, -2), (2, 2)]
