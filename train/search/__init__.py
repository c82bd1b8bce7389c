"""Tuning a method's settings without gradients."""
