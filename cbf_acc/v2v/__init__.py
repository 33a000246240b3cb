"""Vehicle-to-vehicle messages, and the leader's state from them. No ROS, no I/O, no clock."""
