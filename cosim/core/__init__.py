"""What every layer shares: clock, units, messages, random streams and errors."""
