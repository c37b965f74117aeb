"""Scoring and inspecting files, one or many."""
