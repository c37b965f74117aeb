"""The path of a sample, a module a stage."""
