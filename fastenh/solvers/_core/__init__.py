"""What all solvers share: the call, fits, batches, descents and common parameters."""
