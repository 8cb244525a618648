"""The noise that a table of new intensities would show: measuring it, and taking it out."""
