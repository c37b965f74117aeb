"""Samples in, alarms out."""
