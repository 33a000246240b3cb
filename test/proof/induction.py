"""The inductive step: `guard_step.py` itself, with the other lemmas in place of the functions that it calls.

The ride's functions may return anything within the command's limits, so nothing here rests on them.
"""

from functools import partial
from types import SimpleNamespace

from proof.figures import DEFAULTS, LONGEST_VALIDITY, any_guard, scramble
from proof.line import reported_line
from proof.motion import PREDICTED
from proof.physics import any_way_to_stop
from proof.ring import TOLERANCE, any_use, is_due, is_overdue
from proof.source import Frame
from proof.symbols import assume, choose, every, flag, implies, integer, negation, prove, real

from cbf_acc.control.lead import NO_NEWS, OTHER_VEHICLE, SAME_VEHICLE
from cbf_acc.control.state import Inputs, make_loop


def any_loop(code):
    loop, seen = scramble(make_loop(DEFAULTS)), scramble(Inputs())
    guard = loop.guard = any_guard(code)
    loop.control = SimpleNamespace(accel_min=guard.accel_min, accel_max=guard.accel_max)
    for part in (loop.lead, loop.motion, loop.readings, loop.ride):
        scramble(part)
    assume(seen.boost >= 0)
    return loop, seen, guard


def at_most_obeyed(guard, command, boost):
    """The bridge may add the boost to any command but full braking."""
    return choose(command > guard.accel_min, command + boost, command)


def is_driving(seen):
    return seen.applied & ~seen.accelerator


def only_for(guard, function):
    """`Watch.stated` is a second guard, on which no command depends while the claim holds."""
    return lambda which, *arguments: function(*arguments) if which is guard else None


def every_command_that_can_be_obeyed_is_booked(code):
    """From one step to the next, for any one use of any command so far.

    After a step, a use is booked, or else it is of the newest command or the one before, and within its
    validity. A use of the newest is booked if it lies within `hold_max`. The one before is in force past that
    step only if the newest was lost, which the bridge tells by the next.
    """
    loop, seen, guard = any_loop(code)
    elapsed, state = real("elapsed", 0), SimpleNamespace(use=any_use(guard), booked=flag("booked"))
    assume(
        guard.valid_for >= 0, *(time <= LONGEST_VALIDITY for time in (guard.valid_for, guard.earlier_valid_for))
    )

    def is_of(command, valid_for):
        use = state.use
        return every(use.in_force >= 0, use.in_force < valid_for, use.drive <= code.response(guard, command))

    def commit(command, duration):
        prove("`commit` is given a duration that fits the ring", duration >= 0, duration <= LONGEST_VALIDITY)
        state.booked |= is_due(code, guard, state.use, command, duration)

    def advance(time):
        late = every(is_overdue(guard, time), state.use.in_force < time)
        state.booked |= late & is_due(code, guard, state.use, guard.command, time)
        prove("the step's whole time passes", time == elapsed)
        prove("a use in that time is booked", state.booked, given=state.use.in_force < time)
        state.use = state.use.later(time)

    def has_booked_the_newest():
        return implies(is_due(code, guard, state.use, guard.command, guard.hold_max), state.booked)

    past, lost = state.use.in_force < elapsed, seen.command_stamp < loop.issued_at
    drivers = past & is_of(guard.command, elapsed)  # what the driver does has no expiry
    engaged = every(seen.applied, loop.issued_unapplied, ~seen.accelerator)
    ours = engaged & is_of(at_most_obeyed(guard, loop.issued, seen.boost), guard.valid_for)
    earlier = lost & is_of(guard.earlier_command, guard.earlier_valid_for)
    assume(has_booked_the_newest())
    assume(state.booked | is_of(guard.command, guard.valid_for) | drivers | ours | earlier)
    code.commit, code.advance = only_for(guard, commit), only_for(guard, advance)
    code.note_braking = lambda *_: None
    for name in ("allow_for_engagement", "allow_for_loss", "issue"):
        setattr(code, name, only_for(guard, partial(getattr(code, name), guard)))
    code.pass_time(loop, seen, elapsed)
    valid_for = real("valid_for", guard.hold_max, guard.hold_limit)
    code.give_command(loop, seen, elapsed, valid_for)

    prove(
        "an old use is booked, or of the one before",
        state.booked | is_of(guard.earlier_command, guard.earlier_valid_for),
    )
    prove("the newest is booked", has_booked_the_newest(), guard.earlier_valid_for <= LONGEST_VALIDITY)
    prove("it is noted as it is sent", loop.valid_for == valid_for, guard.valid_for == valid_for)
    prove(
        "and when",
        loop.issued == loop.accel,
        loop.issued_at == seen.time,
        _same(loop.issued_unapplied, ~seen.applied),
    )
    obeyed = choose(seen.applied, at_most_obeyed(guard, loop.accel, seen.boost), 0.0)
    prove("it is the most that is obeyed", guard.command >= choose(seen.accelerator, guard.accel_max, obeyed))


def _same(this, that):
    return implies(this, that) & implies(that, this)


def the_slip_allows_for_all_braking_that_was_sent(code):
    loop, seen, guard = any_loop(code)
    elapsed, noted = real("elapsed", 0), []
    code.allow_for_engagement = code.allow_for_loss = code.advance = lambda *_: None
    code.note_braking = lambda _, braking, time: noted.append((braking, time))
    assume(seen.applied, loop.issued >= guard.accel_min)
    code.pass_time(loop, seen, elapsed)
    ((braking, time),) = noted
    prove("ours and the bridge's", time == elapsed, braking >= -loop.issued, braking >= -seen.command_accel)
    prove(
        "full braking after an expiry", braking >= -guard.accel_min, given=elapsed > guard.valid_for + TOLERANCE
    )


def _without_findings(code):
    """A finding may be made or ended at any step. What it does to the figures is outside the claim."""
    code.watch_brake_limit = code.watch_truck = code.watch_leader = lambda *_: None


def an_update_keeps_the_speed_bounded(code):
    loop, seen, guard = any_loop(code)
    readings, motion, speed, good = loop.readings, loop.motion, real("speed", 0), flag("speed_is_good")
    known = {"wheel": readings.wheel_stamp, "ground": readings.ground_stamp}  # stamps of intervals that hold

    def reader(sensor):
        def read(_, value, stamp):
            taken = value == getattr(motion, f"{sensor}_speed"), stamp == getattr(motion, f"{sensor}_stamp")
            prove("a reading is taken with its own stamp", *taken)
            known[sensor] = stamp

        return read

    def speed_interval(_, which, time):
        newest = known["wheel"] == motion.wheel_stamp, known["ground"] == motion.ground_stamp
        prove("the newest good readings are carried to now", good, *newest, which is guard, time == seen.time)
        return real("low"), real("high", speed), flag("agree")

    _without_findings(code)
    code.pass_time = code.draw_line = code.predict_stop = lambda *_: None
    code.read_wheels, code.read_ground, code.speed_interval = reader("wheel"), reader("ground"), speed_interval
    assume(implies(loop.bounded, speed <= guard.speed), guard.speed >= 0)
    code.update_guard(loop, seen, real("elapsed", 0), good, NO_NEWS)
    prove("once there has been a reading", implies(loop.bounded, speed <= guard.speed), guard.speed >= 0)


def _any_news():
    return NO_NEWS if flag("no_news") else SAME_VEHICLE if flag("same_vehicle") else OTHER_VEHICLE


def an_update_keeps_the_room_short_of_both_lines(code):
    """The leader's, and that of a vehicle standing at the clear range. `travel` is since the report's stamp."""
    loop, seen, guard = any_loop(code)
    lead, travel, stop, news = loop.lead, real("travel"), any_way_to_stop(), _any_news()
    errors = SimpleNamespace(
        gap_error=lead.gap_error, lead_speed_error=lead.speed_error, standstill_gap=guard.standstill_gap
    )
    clear_range = choose(lead.empty, lead.gap, seen.clear_range)

    def is_short():
        return every(
            loop.lead_beyond >= 0,
            travel + guard.room + loop.lead_beyond <= reported_line(errors, lead.gap, lead.speed, stop),
            implies(
                lead.empty | (clear_range > 0),
                travel + guard.room <= reported_line(errors, clear_range, 0.0, stop),
            ),
        )

    def take_lead(_, gap, speed, age):
        guard.room = real("room")
        in_time = every(loop.bounded, age == seen.time - lead.stamp, speed >= 0)
        assume(implies(in_time, travel + guard.room <= reported_line(guard, gap, speed, stop)))

    _without_findings(code)
    code.pass_time = code.take_speed = code.predict_stop = lambda *_: None
    code.take_lead, code._read_speeds = take_lead, lambda _: flag("new_reading")
    code.speed_interval = lambda *_: (real("low"), real("high"), True)
    assume(lead.stamp <= seen.time, lead.speed >= 0, lead.speed_error >= 0)
    assume(implies(every(loop.bounded, news == NO_NEWS), is_short()))
    code.update_guard(loop, seen, real("elapsed", 0), flag("speed_is_good"), news)
    prove("once the speed is bounded", is_short(), given=loop.bounded)
    prove(
        "the errors are the report's",
        guard.gap_error == lead.gap_error,
        guard.lead_speed_error == lead.speed_error,
    )


def the_claim_begins_anew_after_any_break(code):
    loop, seen, _ = any_loop(code)
    watch, news = loop.watch, _any_news()
    watch.broken = integer("broken", 0)
    held = every(loop.inside, loop.bounded, loop.tested_driving, ~loop.warned, watch.broken == 0)

    def watch_anything(*_):
        watch.broken = integer("broken", 0)

    code.watch_brake_limit = code.watch_leader = watch_anything
    code.pass_time = code.draw_line = code.predict_stop = lambda *_: None
    code.take_speed = code.watch_truck = code._read_speeds = lambda *_: None
    code.speed_interval = lambda *_: (None, None, None)
    code.update_guard(loop, seen, real("elapsed", 0), flag("speed_is_good"), news)
    claimed = every(loop.inside, negation(loop.warned), watch.broken == 0)
    prove(
        "it goes on only if it held, behind this vehicle",
        held,
        is_driving(seen),
        news != OTHER_VEHICLE,
        given=claimed,
    )
    prove("who drove is noted", _same(loop.tested_driving, is_driving(seen)))
    prove("a warning is noted", loop.warned, given=(seen.lead_caveats != 0) | seen.brakes_hot)


def each_command_keeps_the_reach_short_of_the_line(code):
    """`farthest` is the truck's greatest reach from here on, if the bridge gets no further command.

    Inside the claim it is short of the line. A command that passes makes it so anew, and full braking, or a
    command that is lost, leaves only futures that it already counted.
    """
    loop, seen, guard = any_loop(code)
    state = SimpleNamespace(tested=None, proved=None, gap_kept=False)
    line, farthest, was_inside = real("line", guard.room), real("farthest"), loop.inside

    def predict_stop(_, command):
        scramble(guard, *PREDICTED)
        state.tested = command
        return guard.stop_distance

    def mildest_passing(_, failed):
        prove("the search starts within the limits", failed >= guard.accel_min)
        command = real("mildest", guard.accel_min)
        assume((predict_stop(guard, command) <= guard.room) | (command == guard.accel_min))
        return command

    def proved_for(_, command):
        valid_for, passed = (
            real("valid_for", guard.hold_max, guard.hold_limit),
            guard.stop_distance <= guard.room,
        )
        state.proved = every(passed, command == state.tested), command, valid_for
        return valid_for

    def gap_is_kept(*_):
        state.gap_kept = flag("gap_kept")
        return state.gap_kept

    def give_command(_, __, ___, valid_for):
        prove("the validity is within its limits", valid_for >= guard.hold_max, valid_for <= guard.hold_limit)
        prove("the command is within its limit", loop.accel >= guard.accel_min)
        state.valid_for = valid_for

    def any_bound(*_):
        return real("bound", guard.accel_min)

    code.predict_stop, code.mildest_passing, code.proved_for = predict_stop, mildest_passing, proved_for
    code._gap_is_kept, code.give_command = gap_is_kept, give_command
    code.hold_bound = code.smooth_bound = code.recovery_bound = code.settling_speed = any_bound
    code.learn_link, code.has_room_to_enter = lambda *_: None, lambda *_: flag("room_to_enter")
    code.recovery_validity = lambda *_: real("valid_for", guard.hold_max, guard.hold_limit)
    assume(loop.accel >= guard.accel_min, implies(was_inside, is_driving(seen), farthest <= line))
    frame = Frame(guard)
    code.guard_command(loop, seen, real("elapsed", 0), flag("fresh"))
    frame.allows(*PREDICTED)
    prove("only a dropout's grace gives the claim up", loop.inside, given=every(was_inside, ~seen.in_grace))
    if every(loop.inside, is_driving(seen)):
        passed, command, valid_for = state.proved
        obeyed, arrives, next_farthest = (
            at_most_obeyed(guard, loop.accel, seen.boost),
            flag("arrives"),
            real("next"),
        )
        as_tested = every(arrives, passed, obeyed <= command, state.valid_for <= valid_for)
        assume(implies(as_tested, next_farthest <= guard.room))
        assume(implies(~arrives | (obeyed <= guard.accel_min), next_farthest <= farthest))
        prove(
            "the claim begins with a pass, and the gap kept",
            state.gap_kept,
            next_farthest <= line,
            given=~was_inside & arrives,
        )
        prove("the claim goes on", next_farthest <= line, given=was_inside)


LEMMAS = (
    every_command_that_can_be_obeyed_is_booked,
    the_slip_allows_for_all_braking_that_was_sent,
    an_update_keeps_the_speed_bounded,
    an_update_keeps_the_room_short_of_both_lines,
    the_claim_begins_anew_after_any_break,
    each_command_keeps_the_reach_short_of_the_line,
)
