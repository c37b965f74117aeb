"""Files and LSL streams, all giving the same chunks of microvolts."""
