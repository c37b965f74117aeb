"""The shipped recipe: a network that follows each channel through time, and its examples."""
