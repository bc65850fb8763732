"""The kinds of model, which `formats` fills and Python builds."""
