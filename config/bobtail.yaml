# A tractor without a trailer. These are also the defaults.
# The envelope is an example, not a measurement: make your truck's with `cbf-acc identify`.
/**:
  ros__parameters:
    envelope:
      delay_min: 0.4   # [s] from computing a command to a response
      delay_max: 0.6
      lag_min: 0.15    # [s] time constant of the response
      lag_max: 0.3
      brake_min: 6.0   # [m/s^2] the brakes always reach this
    truck:
      mass: 9000.0     # [kg]
    sim:
      truck: bobtail
