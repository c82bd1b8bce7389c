"""Samples to clean EEG, eye state and blinks. Everything that runs on the Pi."""
