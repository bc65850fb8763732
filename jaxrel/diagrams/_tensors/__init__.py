"""A module as a tensor network over bits, with a plan for contracting it."""
