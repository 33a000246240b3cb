"""The simulated truck, leader and radio, and the closed loop."""
