"""Fit a classifier to labelled recordings, choose its thresholds, and write the model file."""
