description: At 80 km/h, a car one second ahead brakes at 4 m/s^2 (after Euro NCAP CCRb, 2026)
duration: 25
leaders:
  - gap: 22.2
    speed: 80 km/h
    moves:
      - {at: 0, to: 0, rate: 4}
settings:
  ccc.v_max: 22.22  # 80 km/h
criteria:
  end_speed_at_most: 0.01
