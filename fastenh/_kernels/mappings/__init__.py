"""What a solve returns, and the pass that applies it to pixels."""
