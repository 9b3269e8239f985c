"""Dynamic time-of-use tariffs, and what a trial of one shows."""
