"""Sensor checks, ten-minute windows, the track, and the weather in each window."""
