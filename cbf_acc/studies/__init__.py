"""Workstation studies built on the simulation and on bags."""
