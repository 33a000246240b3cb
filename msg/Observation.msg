# Everything one control step was given, so that it can be run again from a bag.
# Times are on the computer's steady clock (CLOCK_MONOTONIC), which no clock step moves.

float64 time          # [s] the step's instant
float64 speed         # [m/s] the truck's; NaN when unknown
float64 gap           # [m] bumper to bumper at lead_stamp; NaN before the first report
float64 lead_speed    # [m/s] at lead_stamp
float64 lead_accel    # [m/s^2] at lead_stamp
float64 lead_stamp    # [s] the instant the leader's report describes
float64 speed_stamp   # [s] when speed was measured
uint32 lead_id        # changes when another vehicle becomes the leader
float64 brake_limit   # [m/s^2] the hardest braking the brake system accepts; infinite when unknown
bool applied          # the commands reach the truck
bool accelerator      # the driver is pressing the accelerator
