"""Landscapes from field data: a table of patches, and their links or positions."""
