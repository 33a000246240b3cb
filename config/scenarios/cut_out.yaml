description: The car ahead changes lane and uncovers a standing one 65 m away
duration: 30
leaders:
  - speed: 60 km/h
  - at: 5
    gap: 65
    speed: 0
settings:
  ccc.v_max: 16.67  # 60 km/h
criteria:
  gap_at_least: 1
  end_speed_at_most: 0.01
