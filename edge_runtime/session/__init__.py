"""One run of `edge-clean`: a source, a cleaner per channel, and the outputs."""
