"""Structure functions: their three forms, and what builds them."""
