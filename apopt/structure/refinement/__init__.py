"""Uniform refinement of a mesh, and how supports, loads and fields are carried over to it."""
