description: A standing car, approached at 50 km/h from four seconds away (after Euro NCAP CCRs)
duration: 25
speed: 50 km/h
leaders:
  - gap: 55.6
    speed: 0
settings:
  ccc.v_max: 13.89  # 50 km/h
criteria:
  end_speed_at_most: 0.01
