"""Exact system reliability, importance and power indices in batches, on JAX.

The names in `__all__` here, in `jaxrel.multistate`, `jaxrel.voting` and `jaxrel.contest` are the
public interface. They load on first use, so that `jaxrel --help` does not wait for JAX.
"""

import os as _os
import sys as _sys

import lazy_loader as _lazy

__version__ = "0.2.0"

if "jax" not in _sys.modules:
    _os.environ.setdefault("JAX_ENABLE_X64", "1")
elif "JAX_ENABLE_X64" not in _os.environ:
    _sys.modules["jax"].config.update("jax_enable_x64", True)

__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
