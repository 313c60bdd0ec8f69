"""The error model of a chip: named physical parameters, what they predict, and their fit to circuits and counts.

It shares no simulation code with the emulators, so that each checks the other.
"""
