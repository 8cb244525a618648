"""What a file says beside its pixels: the typed records, and the standards that several formats share."""
