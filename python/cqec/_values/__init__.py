"""Plain data: what runs, readers and decoders hand back."""
