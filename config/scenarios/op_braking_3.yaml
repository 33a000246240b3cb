description: Following at 20 m/s from 35 m, the car ahead stops at 3 m/s^2 (after openpilot)
duration: 50
leaders:
  - gap: 35
    speed: 20
    moves:
      - {at: 15, to: 0, rate: 3}
criteria:
  gap_at_least: 0.4
  end_speed_at_most: 0.01
