"""Each form of a model, written from its calibrated graph."""
