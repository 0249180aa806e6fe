"""What `cqec.analysis` offers."""
