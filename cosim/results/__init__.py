"""Run folders: writing them, reopening them and exporting them."""
