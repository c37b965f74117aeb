"""An alarm's way from a bed to the disk, and from there to every client."""
