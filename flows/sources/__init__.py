"""Finding and fetching a station's files, on this machine or on a server."""
