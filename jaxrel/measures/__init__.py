"""What can be asked of a structure, each written once for all its forms."""
