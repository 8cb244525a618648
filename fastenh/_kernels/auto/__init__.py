"""The tone curve of `auto`: choosing it (start at `exposure.py`), and applying it without gaps (at `tone.py`)."""
