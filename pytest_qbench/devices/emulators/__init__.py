"""Emulated devices: a profile's noise and faults, and their simulation."""
