"""What decides the command: plain objects, no ROS, no I/O, no clock.

`step.control_step` and all it calls use only numbers, fixed-length lists and attributes, so that
a campaign compiles the very text that the nodes run. `controller` wraps it for everyone else.
"""
