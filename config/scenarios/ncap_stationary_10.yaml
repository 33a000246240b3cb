description: A standing car, approached at 10 km/h from four seconds away (after Euro NCAP CCRs)
duration: 25
speed: 10 km/h
leaders:
  - gap: 11.1
    speed: 0
settings:
  ccc.v_max: 2.78  # 10 km/h
criteria:
  end_speed_at_most: 0.01
