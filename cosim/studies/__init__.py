"""Questions that take more than one run, or a close look at one."""
