"""Adapt a general model to one person, from what a review of their EEG found."""
