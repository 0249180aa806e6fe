"""Present: results, their plots, and their files."""
