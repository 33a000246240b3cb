description: At rest 6 m behind a car that leaves, the truck is told to go within half a second (after openpilot)
duration: 25
leaders:
  - gap: 6
    speed: 0
    moves:
      - {at: 10, to: 7, rate: 1.4}
criteria:
  gap_at_least: 0.4
  start_delay_at_most: 0.5
  end_speed_at_least: 6.5
