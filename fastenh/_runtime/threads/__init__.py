"""Work in parallel: how many threads a call may use, the pool of them, and how an image is cut."""
