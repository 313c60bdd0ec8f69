"""Limits, and the rules that judge estimates against them."""
