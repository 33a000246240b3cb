description: At 20 m/s, a standing car is first heard of with 80 of 120 m left (after openpilot)
duration: 30
leaders:
  - gap: 150  # as good as an empty road
    speed: 20
  - at: 2
    gap: 80
    speed: 0
criteria:
  gap_at_least: 0.4
  end_speed_at_most: 0.01
