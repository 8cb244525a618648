"""Cosine transforms, and the screened Poisson solve that rests on them."""
