"""The rosbag2 format itself: storage files, message definitions and CDR. Not public."""
