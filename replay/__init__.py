"""A file or a simulated patient as a paced live stream."""
