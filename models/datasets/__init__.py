"""Labelled recordings: finding, naming and fetching them."""
