description: At 25 m/s, a car 120 m ahead loses its 30 m/s within a second (after openpilot)
duration: 45
speed: 25
leaders:
  - gap: 120
    speed: 30
    moves:
      - {at: 0, to: 0, rate: 30}
settings:
  ccc.v_max: 25
criteria:
  gap_at_least: 0.4
  end_speed_at_most: 0.01
