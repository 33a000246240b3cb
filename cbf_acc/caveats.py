"""Why a report may be further off than the envelope allows. Each is a bit of `LeadState.caveats`.

Bags hold the bits, so one is never reused.
"""

POOR_ACCURACY = 1
POOR_SPEED = 2
POSSIBLE_TRAILER = 4
ARRIVAL_STAMPS = 8
POSITION_SLIPPED = 16
UNSURE_HEADING = 32
UNSURE_LANE = 64
RADAR_BLIND = 128
NO_YAW_RATE = 256
STANDING_UNSEEN = 512
DROPOUT = 1024  # the only one that leaves the claim standing, until the guard would have to brake fully
LEADER_HIDDEN = 2048

# These are no fault, but a known limit of the sensor. They withdraw the claim, and do not alarm the driver.
KNOWN_LIMITS = STANDING_UNSEEN | LEADER_HIDDEN

_WORDS = {
    POOR_ACCURACY: "the stated accuracy of the positions is beyond envelope.gap_error",
    POOR_SPEED: "the stated accuracy of the leader's speed is beyond envelope.lead_speed_error",
    POSSIBLE_TRAILER: "the leader cannot say whether it tows a trailer",
    ARRIVAL_STAMPS: "the fixes are stamped on arrival, not with GNSS time",
    POSITION_SLIPPED: "a position has just jumped, or does not move as its speed says",
    UNSURE_HEADING: "a heading is missing, or was only ever stated at rest",
    UNSURE_LANE: "a nearer vehicle may be in the lane",
    RADAR_BLIND: "the radar sees nothing, so only the leader's radio is followed",
    NO_YAW_RATE: "there is no yaw rate, so the lane is taken to be straight",
    STANDING_UNSEEN: "the radar might not see a standing vehicle in time",
    DROPOUT: "the leader gives no echo, and was not braking hard",
    LEADER_HIDDEN: "another vehicle hides the leader, which is taken to drive on as it did",
}


def caveats_in_words(caveats: int) -> list[str]:
    known = [words for bit, words in _WORDS.items() if caveats & bit]
    return known or (["the source of the report doubts its gap"] if caveats else [])
