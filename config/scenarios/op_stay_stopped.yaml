description: At rest 10 m behind a standing car, the truck does not creep (after openpilot)
duration: 20
leaders:
  - gap: 10
    speed: 0
criteria:
  speed_at_most: 0.01
