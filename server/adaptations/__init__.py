"""Learning a study's own model from its review, and putting that model to use."""
