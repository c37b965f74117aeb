"""The seizure-detector command: wiring only."""
