description: At 20 m/s, a car stands 120 m ahead on a known uphill slope of 0.1 rad (after openpilot)
duration: 45
speed: 20
leaders:
  - gap: 120
    speed: 0
settings:
  sim.grade: 0.1
  truck.grade: 0.1
criteria:
  gap_at_least: 0.4
  end_speed_at_most: 0.01
