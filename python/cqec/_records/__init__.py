"""Measurement records: reading, calibrating and decoding them."""
