"""One run from start to finish, and its analysis afterwards."""
