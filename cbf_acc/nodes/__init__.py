"""Thin rclpy shells: the only package that imports ROS."""

REFUSED = 2  # the exit status of a node that would not start
