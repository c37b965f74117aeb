"""Measure a model on labelled recordings, and report it."""
