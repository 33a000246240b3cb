description: A car at 20 km/h, approached at 30 km/h from four seconds away (after Euro NCAP CCRm)
duration: 25
speed: 30 km/h
leaders:
  - gap: 11.1
    speed: 20 km/h
settings:
  ccc.v_max: 8.33  # 30 km/h
criteria:
  end_speed_at_least: 19 km/h
