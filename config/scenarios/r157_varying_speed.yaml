description: A car at 60 km/h goes 5 m/s faster, then 5 m/s slower, at 1 m/s^2 (after UN R157)
duration: 55
leaders:
  - gap: 33.3
    speed: 60 km/h
    moves:
      - {at: 5, to: 21.67, rate: 1}
      - {at: 20, to: 11.67, rate: 1}
settings:
  ccc.v_max: 16.67  # 60 km/h
criteria:
  comfort_at_most: 1
