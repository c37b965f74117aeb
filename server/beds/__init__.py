"""The monitored streams: their sources, states and recent signal."""
