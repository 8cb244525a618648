"""What the other rooms stand on: intensity, colour assignment, histograms and the closing balance."""
