"""Corpus, mixing, models, training and search, in PyTorch."""
