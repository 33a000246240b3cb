description: At 60 km/h, a car 20 km/h slower cuts in 10 m ahead (after UN R157)
duration: 30
leaders:
  - gap: 150  # as good as an empty road
    speed: 60 km/h
  - at: 5
    gap: 10
    speed: 40 km/h
settings:
  ccc.v_max: 16.67  # 60 km/h
criteria:
  end_speed_at_least: 38 km/h
