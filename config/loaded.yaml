# A tractor with a loaded trailer: slower to answer, and weaker on the brakes.
# The envelope is an example, not a measurement: make your truck's with `cbf-acc identify`.
/**:
  ros__parameters:
    envelope:
      delay_min: 0.5   # [s] from computing a command to a response
      delay_max: 0.7
      lag_min: 0.2     # [s] time constant of the response
      lag_max: 0.4
      brake_min: 4.0   # [m/s^2] the brakes always reach this
    truck:
      mass: 29500.0    # [kg]
    sim:
      truck: loaded
