"""What decides the command: plain objects, no ROS, no I/O, no clock."""
