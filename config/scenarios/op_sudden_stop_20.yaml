description: At 20 m/s, a car 90 m ahead stops within a second (after openpilot)
duration: 45
leaders:
  - gap: 90
    speed: 20
    moves:
      - {at: 0, to: 0, rate: 20}
criteria:
  gap_at_least: 0.4
  end_speed_at_most: 0.01
