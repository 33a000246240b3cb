description: At 50 km/h, a car 12 m ahead brakes at 2 m/s^2 (after Euro NCAP CCRb, 2023)
duration: 25
leaders:
  - gap: 12
    speed: 50 km/h
    moves:
      - {at: 0, to: 0, rate: 2}
settings:
  ccc.v_max: 13.89  # 50 km/h
criteria:
  end_speed_at_most: 0.01
