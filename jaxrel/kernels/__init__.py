"""The numeric work on {0,1}^n: sweeps, generating functions, and their derivatives."""
