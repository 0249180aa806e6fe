"""Studies: sweeps over grids of models, their stores, and their description in TOML."""
