description: A car at 20 km/h, approached at 80 km/h from four seconds away (after Euro NCAP CCRm)
duration: 25
speed: 80 km/h
leaders:
  - gap: 66.7
    speed: 20 km/h
settings:
  ccc.v_max: 22.22  # 80 km/h
criteria:
  end_speed_at_least: 19 km/h
