"""Describe: operators, codes, states and models, and their translation for the Rust core."""
