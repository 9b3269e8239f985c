"""What each calculator found, laid out to be sent to someone else."""
