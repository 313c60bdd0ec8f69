"""The pytest front. Only `entry`, `options` and `fixtures` load when no device is given."""
