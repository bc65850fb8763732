"""Text to models. Every error raised here names a file and a place."""
