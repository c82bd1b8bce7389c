"""Pruning, calibration and int8 export: a training run in, a model bundle out."""
