import math

from hypothesis import given, settings
from hypothesis import strategies as st

from cbf_acc.j1939.samples import Samples

TIMEOUT = 0.5
SIGNALS = [("EEC1", "engine_speed"), ("EEC2", "accelerator_percent"), ("ETC2", "gear")]
TIMES = st.integers(0, 16).map(lambda eighths: eighths / 8)
WRITES = st.tuples(st.sampled_from(SIGNALS), st.sampled_from([None, 1.0, 2.0]), TIMES)


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.lists(st.tuples(st.lists(WRITES, max_size=2), TIMES), max_size=12))
def test_a_value_is_fresh_by_its_own_stamp_in_whatever_order_the_times_come(turns):
    """A backlog's frames bear the times at which they came, which lie before that of the last question."""
    samples, last = Samples(TIMEOUT), {}
    for writes, now in turns:
        for (name, key), value, stamp in writes:
            samples.store(name, {key: value}, stamp)
            if value is not None:
                last[name, key] = value, stamp
        fresh = samples.fresh(now)
        told = {(name, key): fresh[name][key] for name, key in SIGNALS if not math.isnan(fresh[name][key])}
        assert told == {signal: value for signal, (value, stamp) in last.items() if now - stamp <= TIMEOUT}


def test_the_engines_configuration_never_times_out():
    samples = Samples(TIMEOUT)
    samples.store("EC1", {"reference_torque": 2800.0}, 0.0)
    assert samples.fresh(3600.0)["EC1"]["reference_torque"] == 2800.0
