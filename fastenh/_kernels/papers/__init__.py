"""The iterations of the papers as they are printed, for `fastenh.papers`."""
