"""The DSO, with its instruments, its estimate and its control of voltage."""
