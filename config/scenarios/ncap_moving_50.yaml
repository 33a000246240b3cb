description: A car at 20 km/h, approached at 50 km/h from four seconds away (after Euro NCAP CCRm)
duration: 25
speed: 50 km/h
leaders:
  - gap: 33.3
    speed: 20 km/h
settings:
  ccc.v_max: 13.89  # 50 km/h
criteria:
  end_speed_at_least: 19 km/h
