"""Where the published laws brake harder than a driver would. With the guard on, they leave that to it.

The guard always sees the true gap, and picks a gentle approach itself.
"""

import math

from cbf_acc.control.laws import ccc_accel, gap_per_lead_speed, range_slope, safe_gap
from cbf_acc.control.ride.recovery import MOST_FIRMNESS
from cbf_acc.control.state import Inputs, Loop

EASING_END = 0.2  # [m/s] so that the easing ends, and does not only decay
PUBLISHED_WITHIN = 5.0  # [m] of h, the barrier filter is the published one
APPROACH_RATE = 0.17  # [1/s] added to `filter.alpha` beyond that
DEPARTURE_RATE = 0.25  # [1/s] at most added to `filter.alpha`, for a leader that moves off


def ease(loop: Loop, seen: Inputs, elapsed: float, cut_in: bool) -> None:
    """The published laws meet a suddenly short gap with full braking, even one that is not closing.

    After a cut-in or an engagement they are shown the gap they want, and the true one by degrees.
    """
    driving = seen.applied and not seen.accelerator
    easing_time = loop.guard_settings.easing_time
    if cut_in or (not loop.driving and (driving or loop.eased > 0.0)):
        loop.eased, loop.firm_until = _shortfall(loop), seen.time + easing_time
    elif loop.eased > 0.0:
        faded = loop.eased - EASING_END * elapsed - loop.eased * elapsed / easing_time
        loop.eased = min(max(faded, 0.0), _shortfall(loop))
    loop.driving = driving


def hardest_by_the_laws(loop: Loop) -> float:
    """Even so they would shed a closing speed at once, and overshoot. At first that is left to the guard."""
    if loop.time >= loop.firm_until:
        return -math.inf
    return MOST_FIRMNESS * loop.guard_settings.recovery_accel + min(loop.lead.accel_now, 0.0)


def _shortfall(loop: Loop) -> float:
    """Of the gap that the laws want: the CCC's, and what the barrier's safe gap adds behind a slower leader."""
    barrier, speed = loop.barrier, loop.motion.speed
    closing = safe_gap(barrier, speed, min(loop.lead.speed_now, speed)) - safe_gap(barrier, speed, speed)
    return max(loop.ccc.D_st + speed / loop.ccc.kappa + max(closing, 0.0) - loop.lead.gap_now, 0.0)


def gentle_ccc(loop: Loop, seen: Inputs, gap: float) -> float:
    """The CCC matches a leader's speed at any distance, sheds any excess of speed at once, and knows no slope.

    So past the end of its range policy it is shown a faster leader, and above the set speed a higher one.
    """
    ccc, settings, motion = loop.ccc, loop.guard_settings, loop.motion
    set_speed = seen.set_speed if seen.set_speed > 0.0 else ccc.v_max
    beyond = gap - ccc.D_st - set_speed / ccc.kappa
    shown = loop.lead.speed_now + (settings.rate * beyond if beyond > 0.0 else 0.0)
    set_speed = max(set_speed, motion.speed + settings.gentle_accel / (ccc.A + ccc.B))
    accel = ccc_accel(ccc, gap, motion.speed, shown, set_speed)
    if seen.time_gap > 0.0 and not loop.lead.empty:  # a longer gap is a wish, and worth gentle braking only
        longer = ccc_accel(ccc, gap, motion.speed, loop.lead.speed_now, set_speed, seen.time_gap)
        longer += ccc.A * max(range_slope(ccc, seen.time_gap) * (gap - ccc.D_st) - set_speed, 0.0)
        accel = min(accel, max(longer, settings.gentle_accel))
    return max(accel - motion.drift, hardest_by_the_laws(loop))


def approach_allowance(loop: Loop) -> float:
    """[m/s] by which h may fall faster than `filter.alpha` lets it, far from a slower leader.

    A tenth a second means hard braking early, and then a long crawl. The filter's own guarantee needs
    that rate only near h = 0, where this adds nothing.
    """
    lead, speed = loop.lead, loop.motion.speed
    if speed <= lead.speed_now:
        return _departure_allowance(loop)
    distance = lead.gap_now - safe_gap(loop.barrier, speed, lead.speed_now) - PUBLISHED_WITHIN
    return max(min(APPROACH_RATE * distance, speed - lead.speed_now), 0.0)


def _departure_allowance(loop: Loop) -> float:
    """At a crawl the safe gap grows with the leader's speed, so the filter would brake for its moving off."""
    lead, speed = loop.lead, loop.motion.speed
    if lead.accel_now <= 0.0:
        return 0.0
    h = lead.gap_now - safe_gap(loop.barrier, speed, lead.speed_now)
    return max(
        min(lead.accel_now * gap_per_lead_speed(loop.barrier, speed, lead.speed_now), DEPARTURE_RATE * h), 0.0
    )
