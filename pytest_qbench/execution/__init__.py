"""Get experiments measured on a device, without losing or wasting a shot."""
