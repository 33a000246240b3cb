"""Barrier filters for any control-affine system."""
