"""The truck's side of the CAN bus. No ROS, no I/O, no clock."""
