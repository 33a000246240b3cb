description: A standing car, approached at 30 km/h from four seconds away (after Euro NCAP CCRs)
duration: 25
speed: 30 km/h
leaders:
  - gap: 33.3
    speed: 0
settings:
  ccc.v_max: 8.33  # 30 km/h
criteria:
  end_speed_at_most: 0.01
