description: At 30 km/h, a car one second ahead brakes at 4 m/s^2 (after Euro NCAP CCRb, 2026)
duration: 25
leaders:
  - gap: 8.3
    speed: 30 km/h
    moves:
      - {at: 0, to: 0, rate: 4}
settings:
  ccc.v_max: 8.33  # 30 km/h
criteria:
  end_speed_at_most: 0.01
