# The vehicle ahead, once for each of its reports.

std_msgs/Header header
float64 time          # [s] the instant described, on the steady clock
float64 gap           # [m] bumper to bumper
float64 speed         # [m/s]
float64 accel         # [m/s^2]
uint32 id             # changes when another vehicle becomes the leader
