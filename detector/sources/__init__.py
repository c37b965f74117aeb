"""EDF files and LSL streams, both giving the same chunks of microvolts."""
