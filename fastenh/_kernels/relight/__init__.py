"""The tones of `relight` (start at `tones.py`), and their mapping, which also takes out noise (`relit.py`)."""
