"""Video: frames are enhanced, and the other streams are copied."""
