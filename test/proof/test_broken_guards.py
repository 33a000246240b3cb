"""The proof can fail: for each deliberate fault in the guard's text, the solver finds a counterexample."""

import pytest
from proof import figures, induction, line, motion, ring, speeds
from proof.source import Code
from proof.symbols import Refuted, check

# For each lemma: the fault, the function, a piece of its text, and what is written there instead.
FAULTS = {
    figures.the_settings_give_sound_figures: [
        ("the rise of the slowest truck", "make_guard", "-SLOT / envelope.lag_min", "-SLOT / envelope.lag_max"),
        ("more braking than the leader's", "make_guard", "envelope.lead_brake_max + bias", "99.0"),
        ("no slope", "largest_bias", " + GRAVITY * math.sin(envelope.grade_error)", ""),
    ],
    figures.the_response_bounds_the_drive: [
        ("the strongest brakes", "response", "guard.gain_min", "guard.gain_max"),
        ("no bias", "response", "command + guard.bias", "command"),
    ],
    ring.a_new_guard_has_booked_the_commands_before_it: [
        ("the slots in flight rounded down", "make_guard", "math.ceil(", "int("),
    ],
    ring.commit_books_a_command: [
        ("the first slot rounded up", "commit", "first = int(", "first = math.ceil("),
        ("a slot too few", "commit", "- ROUNDING) / SLOT)", "- ROUNDING) / SLOT) - 1"),
        ("the shortest delay for the longest", "commit", "guard.delay_max", "guard.delay_min"),
        ("ten times the tolerance", "commit", "+ ROUNDING", "+ 10 * ROUNDING"),
        ("a long command not noted", "commit", "guard.committed_for = duration", "pass"),
    ],
    ring.advance_meets_every_use: [
        ("a late step not allowed for", "advance", "if overdue:", "if False:"),
        ("a slot skipped", "advance", "(guard.head + 1) & RING", "(guard.head + 2) & RING"),
    ],
    ring.a_prediction_meets_every_use: [
        ("a slot too few predicted", "predict_stop", "range(last + 1)", "range(last)"),
        ("the new command a slot late", "predict_stop", "slot >= first", "slot > first"),
        ("a lost command not waited for", "predict_stop", "guard.phase + held", "guard.phase + guard.hold_max"),
        ("no wrap of the ring", "predict_stop", "(head + slot) & RING", "head + slot"),
    ],
    motion.advance_keeps_the_bounds: [
        ("the slot's lowest acceleration", "advance", "top * span", "accel * span"),
        ("travel at the starting speed", "advance", "0.5 * (guard.speed + speed)", "guard.speed"),
        ("falling as fast as rising", "advance", "guard.fall", "guard.rise"),
    ],
    motion.a_prediction_bounds_the_reach: [
        ("a falling slot taken at its end", "predict_stop", "speed + top * span", "speed + accel * span"),
        ("no lag in the last braking", "predict_stop", "(guard, speed, top)", "(guard, speed, -99.0)"),
    ],
    motion.full_braking_uses_up_no_more_than_the_braking_distance: [
        ("half the lag", "braking_distance", "guard.lag_max", "0.5 * guard.lag_max"),
    ],
    motion.the_braking_distance_covers_the_reach_and_every_lower_state: [
        ("no exponential", "braking_distance", "math.exp(-speed / (braking * lag))", "0.0"),
    ],
    motion.a_command_passes_for_as_long_as_it_is_valid: [
        ("a guess not tested", "proved_for", "extra = 0.0", "pass"),
        ("the command forgotten while held", "_stop_if_held", "response(guard, command)", "guard.end_accel"),
    ],
    motion.the_mildest_command_passes_or_is_full_braking: [
        ("the failing end returned", "mildest_passing", "return passing", "return failed"),
    ],
    speeds.the_hardest_braking_is_remembered: [
        (
            "decay toward the old peak",
            "note_braking",
            "readings.braking_before, braking)",
            "readings.braking_before)",
        ),
        ("a window without the readings' age", "make_readings", "delay_max + timeout", "delay_max"),
    ],
    speeds.a_reading_bounds_the_speed_at_its_stamp: [
        ("no slip", "read_wheels", " * (1.0 - slip)", ""),
        (
            "the tyres' size the wrong way",
            "read_wheels",
            "1.0 - readings.scale_error",
            "1.0 + readings.scale_error",
        ),
        ("wheels that are never blind", "read_wheels", "else readings.blind_speed", "else high"),
        ("no GNSS error", "read_ground", "speed + readings.ground_error", "speed"),
    ],
    speeds.a_bound_is_carried_from_its_stamp: [
        ("no later start from rest", "_carried", "max(from_rest, gain)", "from_rest"),
        ("no start from rest", "_carried", "else from_rest", "else high + gain"),
        ("the ring read forwards", "_carried", "slot - 1", "slot + 1"),
    ],
    line.the_room_ends_at_the_reported_line: [
        ("no gap error", "take_lead", " - guard.gap_error", ""),
        ("the leader's error the lucky way", "take_lead", "lead_speed - guard.lead", "lead_speed + guard.lead"),
        ("no braking since the report", "take_lead", " + 0.5 * hardest_braking(guard) * age", ""),
    ],
    line.the_claim_begins_only_with_the_gap_kept: [
        ("a faster leader", "_gap_is_kept", " - guard.lead_brake * age", " - 2.0 * guard.lead_brake * age"),
    ],
    line.a_report_is_ignored_or_believed_no_better_than_it_is: [
        ("a doubted gap lengthened", "_vet", "SAME_VEHICLE, likely_gap", "SAME_VEHICLE, gap + 1.0"),
    ],
    induction.every_command_that_can_be_obeyed_is_booked: [
        ("the command before a lost one", "allow_for_loss", "guard.earlier_valid_for > 0.0", "False"),
        ("engagement not allowed for", "allow_for_engagement", "guard.command = command", "pass"),
        ("no boost", "acting", "command + seen.boost", "command"),
    ],
    induction.an_update_keeps_the_speed_bounded: [
        ("the low end of the speed", "take_speed", "guard.speed = high", "guard.speed = low"),
    ],
    induction.an_update_keeps_the_room_short_of_both_lines: [
        ("the farther line", "draw_line", "min(to_lead, to_clear_end)", "to_lead"),
        ("a line drawn without a speed", "update_guard", "NO_NEWS or first", "NO_NEWS"),
    ],
    induction.the_claim_begins_anew_after_any_break: [
        ("a test of the driver's command", "update_guard", "(driving and loop.tested_driving)", "driving"),
        ("a cut-in inside the claim", "update_guard", "news == OTHER_VEHICLE or first", "first"),
    ],
    induction.each_command_keeps_the_reach_short_of_the_line: [
        ("a grace for every silence", "guard_command", "seen.in_grace and loop.margin", "loop.margin"),
        ("no room for the boost", "guard_command", "tested - seen.boost", "tested"),
        (
            "a test failed by a millimetre",
            "guard_command",
            "not loop.margin >= 0.0",
            "not loop.margin >= -0.001",
        ),
    ],
}


@pytest.mark.parametrize(
    ("lemma", "edit"),
    [pytest.param(lemma, edit, id=name) for lemma, faults in FAULTS.items() for name, *edit in faults],
)
def test_a_broken_guard_is_refuted(lemma, edit):
    with pytest.raises(Refuted):
        check(lambda: lemma(Code(edit)), refuting=True)
