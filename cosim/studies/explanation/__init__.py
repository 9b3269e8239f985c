"""Why a limit stayed broken in a run, or what became of one of its messages."""
