"""Files in, files out: what the command does, without its arguments and its display."""
