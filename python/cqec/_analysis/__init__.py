"""Analysis and inference: baselines, fits of curves, tracking and calibration."""
