description: Queueing traffic, with three tenths of the reports lost in bursts of five
duration: 60
leaders:
  - profile: stop_and_go
settings:
  sim.loss: 0.3
  sim.burst: 5
criteria:
  gap_at_least: 1
