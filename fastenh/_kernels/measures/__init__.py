"""The inner loops of `metrics`."""
