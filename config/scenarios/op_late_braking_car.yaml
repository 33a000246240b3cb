description: At 20 m/s, a car is first heard of 35 m ahead, as it begins to stop (after openpilot)
duration: 30
leaders:
  - gap: 150  # as good as an empty road
    speed: 20
  - at: 2
    gap: 35
    speed: 20
    moves:
      - {at: 2, to: 0, rate: 2.94}
criteria:
  gap_at_least: 0.4
  end_speed_at_most: 0.01
