"""Run circuits on a device, real or emulated, and return their counts."""
