"""The formats that MNE and pyxdf read. Both come with the ``formats`` extra."""
