"""EDF+ and BDF+, written as the signal arrives. The libraries can only write a finished recording."""
