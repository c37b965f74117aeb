"""What the server keeps on disk: the data folder, the database and the clips' files."""
