description: The leader's radio dies for good just as it stops at 10 m/s^2
duration: 25
leaders:
  - speed: 20
    moves:
      - {at: 10, to: 0, rate: 10}
settings:
  sim.blackout_start: 9.95
  sim.blackout_length: 100
criteria:
  gap_at_least: 1
  end_speed_at_most: 0.01
