import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import lambertw

from cbf_acc.errors import InputError
from cbf_acc.theory import ClassK, constant_eps, eps0_for, exponential_eps, gamma, h_star, linear, odd_power

ALPHAS = st.sampled_from([linear(0.1), odd_power(3, 2.0), odd_power(5), ClassK(lambda r: r + r**3)])


@given(st.floats(1e-3, 10), st.floats(1e-3, 1e4), st.floats(1e-3, 20), st.floats(1e-3, 20))
def test_h_star_is_lamberts_function_for_a_linear_alpha(gain, eps0, rate, delta):
    expected = -lambertw(rate * eps0 * delta**2 / (4 * gain)).real / rate
    assert h_star(linear(gain), exponential_eps(eps0, rate), delta) == pytest.approx(expected, rel=1e-9)


def test_cases_solved_on_paper():
    assert gamma(linear(0.5), constant_eps(3), 7.0, 2) == pytest.approx(6)
    assert h_star(odd_power(3), constant_eps(8), 2) == pytest.approx(-2)
    assert h_star(ClassK(math.sinh), constant_eps(1), 2) == pytest.approx(-math.asinh(1))
    assert h_star(linear(1), lambda h: 1 / (1 - min(h, 0)), 2) == pytest.approx((1 - math.sqrt(5)) / 2)
    assert h_star(linear(1), constant_eps(1), 0) == 0


@given(ALPHAS, st.floats(-1e3, 1e3).filter(lambda r: r == 0 or abs(r) > 1e-9))
def test_the_inverse_undoes_alpha(alpha, r):
    assert alpha.inverse(alpha(r)) == pytest.approx(r, rel=1e-9)


@given(ALPHAS, st.floats(-20, -1e-3), st.floats(0.01, 10), st.floats(0, 5))
def test_the_inverse_design_gives_the_wanted_h_star(alpha, wanted, delta, rate):
    eps = exponential_eps(eps0_for(alpha, wanted, delta, rate), rate)
    assert h_star(alpha, eps, delta) == pytest.approx(wanted, rel=1e-8)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: linear(0), "positive"),
        (lambda: odd_power(2), "1, 3, 5"),
        (lambda: ClassK(lambda r: r + 1), "must be 0"),
        (lambda: ClassK(abs), "increase strictly"),
        (lambda: ClassK(lambda r: 2 * r, lambda y: 2 * y), "inverse given"),
        (lambda: ClassK(math.atan).inverse(2), "unbounded"),
        (lambda: exponential_eps(math.nan, 0), "eps0"),
        (lambda: exponential_eps(1, -1), "lambda"),
        (lambda: h_star(linear(1), constant_eps(1), -1), "delta"),
        (lambda: h_star(linear(1), lambda h: h, 1), "eps must be positive"),
        (lambda: h_star(linear(1), lambda h: 2 - math.tanh(h), 1), "must not decrease"),
        (lambda: h_star(linear(1), lambda h: 1 + 9 * abs(h), 1), "must not decrease"),
        (lambda: eps0_for(linear(1), 0, 1), "always negative"),
        (lambda: eps0_for(linear(1), -1, 0), "delta"),
    ],
)
def test_what_the_theorem_excludes_is_refused(call, words):
    with pytest.raises(InputError, match=words):
        call()
