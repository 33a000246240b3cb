description: A planner asks for full throttle throughout, and the leader stops at 10 m/s^2
duration: 30
planner_accel: 2
leaders:
  - speed: 16
    moves:
      - {at: 15, to: 0, rate: 10}
criteria:
  gap_at_least: 1
  end_speed_at_most: 0.01
