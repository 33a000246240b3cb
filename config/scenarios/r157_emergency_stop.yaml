description: At 60 km/h, a car two seconds ahead stops at 9.81 m/s^2 (after UN R157)
duration: 25
leaders:
  - gap: 33.3
    speed: 60 km/h
    moves:
      - {at: 5, to: 0, rate: 9.81}
settings:
  ccc.v_max: 16.67  # 60 km/h
criteria:
  end_speed_at_most: 0.01
