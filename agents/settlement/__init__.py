"""Settlement: pays for what statements and meter readings together show, and on no guess."""
