description: At 20 m/s, a car at 15 m/s cuts in 50 m ahead (after openpilot)
duration: 30
leaders:
  - gap: 150  # as good as an empty road
    speed: 20
  - at: 2
    gap: 50
    speed: 15
criteria:
  gap_at_least: 0.4
  end_speed_at_least: 14.5
