"""The paper's barrier in cbfpy, with its default solver and the CPU settings that it advises."""

import os
from collections.abc import Callable
from typing import Any

from cbf_acc import Config
from cbf_acc.control.laws import safe_gap

ADVISED = {
    "JAX_PLATFORMS": "cpu",
    "JAX_ENABLE_X64": "1",
    "XLA_FLAGS": "--xla_cpu_multi_thread_eigen=false",
    "OPENBLAS_NUM_THREADS": "1",
}


def make_filter(config: Config) -> Callable[..., Any]:
    """The jitted `safety_filter([gap, speed, lead speed], [nominal], lead accel)`."""
    os.environ.update(ADVISED)  # jax reads them as it is imported
    import cbfpy
    import jax.numpy as jnp

    class Truck(cbfpy.CBFConfig):
        def f(self, state: Any, lead_accel: Any) -> Any:
            return jnp.array([state[2] - state[1], 0.0, lead_accel])

        def g(self, state: Any, lead_accel: Any) -> Any:
            return jnp.array([[0.0], [1.0], [0.0]])

        def h_1(self, state: Any, lead_accel: Any) -> Any:
            return jnp.array([state[0] - safe_gap(config.filter, state[1], state[2])])

        def alpha(self, h: Any, *_: Any) -> Any:
            return config.filter.alpha * h

    limits = {"u_min": [config.control.accel_min], "u_max": [config.control.accel_max]}
    safety_filter: Callable[..., Any] = cbfpy.CBF.from_config(
        Truck(3, 1, init_args=(0.0,), **limits)
    ).safety_filter
    return safety_filter


def make_batch(config: Config, steps: int) -> Callable[..., Any]:
    """A jitted loop of CCC and filter on the ideal truck, from states and braking to smallest gaps."""
    safety_filter, ccc, period = make_filter(config), config.ccc, config.control.period
    import jax
    import jax.numpy as jnp

    def run(start: Any, braking: Any) -> Any:
        def step(state: Any, tick: Any) -> tuple[Any, Any]:
            gap, speed, lead_speed = state
            lead_accel = jnp.where(tick > steps // 3, -jnp.minimum(braking, lead_speed / period), 0.0)
            wanted = jnp.clip(ccc.kappa * (gap - ccc.D_st), 0.0, ccc.v_max)
            nominal = ccc.A * (wanted - speed) + ccc.B * (jnp.minimum(lead_speed, ccc.v_max) - speed)
            accel = safety_filter(state, jnp.array([nominal]), lead_accel)[0]
            return state + period * jnp.array([lead_speed - speed, accel, lead_accel]), gap

        return jax.lax.scan(step, start, jnp.arange(steps))[1].min()

    batch: Callable[..., Any] = jax.jit(jax.vmap(run))
    return batch
