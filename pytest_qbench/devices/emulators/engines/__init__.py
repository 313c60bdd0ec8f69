"""Ways to simulate a noisy register."""
