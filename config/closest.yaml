# The shortest gap that the guard's claim allows. It keeps no room for radio fades, radar dropouts or late
# ticks, so each can bring full braking. It assumes what no real truck gives: speeds good to envelope.speed_error,
# wheels that never slip, and no slope beyond envelope.bias_max. It is for comparisons, not for the road.
/**:
  ros__parameters:
    envelope:
      grade_error: 0.0
      lead_speed_error: 0.0
      ground_speed_error: 0.0
      wheel_speed_error: 0.0
      wheel_scale_error: 0.0
      wheel_slip_max: 0.0
      wheel_blind_speed: 0.0
    guard:
      ride_through: 0.0
    radar:
      grace_time: 0.0
