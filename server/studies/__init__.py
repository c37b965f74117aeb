"""Uploaded recordings: kept on disk for a while, and scored away from the beds."""
