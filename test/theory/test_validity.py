import math

import numpy as np
import pytest

from cbf_acc import Config
from cbf_acc.config.consistency import check_barrier_is_valid
from cbf_acc.config.control import FilterSettings
from cbf_acc.errors import ConfigError, InputError
from cbf_acc.studies.paper.headway import truck_barrier
from cbf_acc.studies.paper.pendulum import DOMAIN, pendulum_barrier
from cbf_acc.theory import Barrier, check_barrier, linear


@pytest.mark.parametrize(("gain", "valid"), [(0.2, True), (2.0, True), (2.5, False)])
def test_the_pendulums_margin_is_the_papers_formula(gain, valid):
    paper = pendulum_barrier()
    found = check_barrier(Barrier(paper.f, paper.g, paper.h, linear(gain)), *DOMAIN, starts=16)
    assert bool(found) == valid == (found.counterexample is None)
    assert found.margin == pytest.approx(gain + min(3 / (4 * 0.25**2) * (2 - gain), 0), abs=1e-4)


def test_without_the_cross_term_it_fails_even_on_the_edge_of_the_safe_set():
    found = check_barrier(pendulum_barrier(cross=0.0), *DOMAIN, safe_set_only=True, starts=16)
    assert abs(found.counterexample) == pytest.approx([0.25, 0], abs=1e-5)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
@pytest.mark.parametrize("g", [[[1, 0], [0, 1], [0, 0]], [[1, 2, 0, 1], [0, 0, 1, 1], [0, 0, 0, 0]]])
@pytest.mark.parametrize(("drift", "valid"), [(-1.0, True), (1.0, False)])
def test_several_inputs_in_any_unit(unit, g, drift, valid):
    """Lg h = 0 on the third axis, where Lf h + h = 1 - (1 + 2 drift) z^2."""
    ball = Barrier(lambda x: [0, 0, drift * x[2]], lambda x: g, lambda x: unit * (1 - x @ x), linear(1))
    found = check_barrier(ball, [-1, -2, -0.5], [2, 1, 1], starts=8)
    assert found.valid == valid
    assert found.margin / unit == pytest.approx(1 if valid else -2, abs=1e-4)


def test_an_input_that_never_reaches_h_is_found_out():
    position = Barrier(lambda x: [x[1], 0], lambda x: [0, 1], lambda x: x[0], linear(1))
    assert check_barrier(position, [0, -1], [5, 1], starts=8).counterexample == pytest.approx([0, -1], abs=1e-6)


def test_a_hold_that_touches_zero_without_changing_sign_is_found():
    grazing = Barrier(lambda x: -1, lambda x: (x[0] - 0.3) ** 2, lambda x: x[0], linear(1))
    assert check_barrier(grazing, 0, 1, starts=4).counterexample == pytest.approx([0.3], abs=1e-3)


def test_the_refusal_at_start_agrees_with_the_general_check():
    rng, kinds = np.random.default_rng(0), []
    for _ in range(40):
        values = rng.uniform((0.1, -1, -0.05, -0.2, -0.03), (2, 1, 0.1, 0.05, 0.03))
        settings = FilterSettings(**{f"c{index}": value for index, value in enumerate(values, 1)})
        found = check_barrier(
            truck_barrier(settings), (-500, 0, 0, -10), (500, 20, 20, 5), safe_set_only=True, starts=12
        )
        try:
            check_barrier_is_valid(settings, 20.0, 10.0)
        except ConfigError:
            assert not found.valid, settings
        else:
            assert found.valid, settings
        kinds.append((found.valid, found.margin < math.inf))
    assert set(kinds) == {(True, False), (True, True), (False, True)}


def test_an_invalid_barrier_does_not_load():
    with pytest.raises(ConfigError, match="no valid barrier"):
        Config.load(overrides={"filter.c3": -0.05})


@pytest.mark.parametrize(("low", "high"), [([0, 0], [1]), ([0, 2], [1, 1]), ([0, 0], [1, math.inf])])
def test_a_bad_domain_is_refused(low, high):
    with pytest.raises(InputError, match="domain"):
        check_barrier(pendulum_barrier(), low, high)
