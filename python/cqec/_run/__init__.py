"""Compile, run and reduce."""
