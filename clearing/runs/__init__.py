"""Reads and describes stored runs: the folder, its manifest, and the versions of their format."""
