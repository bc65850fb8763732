"""A routine as an operation of XLA's, through its foreign function interface.

The handler is machine code too. So a compiled function never returns to Python, and JAX can keep
it in its compilation cache. The offsets below count 64-bit words in the structures of XLA's
`c_api.h`; XLA refuses a handler whose version of them it does not support.
"""

import ctypes
from collections.abc import Callable, Sequence
from functools import cache

import jax

from jaxrel._native.code import ADDRESS, INT, INT32, write
from jaxrel._native.language import Pointer, local, span, when
from jaxrel._native.machine import Routine

_VERSION = 0, 3
_EXTENSION, _ARGUMENTS, _RESULTS = 1, 5, 10  # in XLA_FFI_CallFrame
_COUNT, _BUFFERS = 2, 4  # in XLA_FFI_Args and XLA_FFI_Rets
_DATA = 3  # in XLA_FFI_Buffer
_TYPE, _METADATA, _IS_METADATA = 1, 3, 1  # in XLA_FFI_Metadata_Extension
_API_VERSION, _TRAITS = 3, 4  # in XLA_FFI_Metadata
_MAX_ARRAYS = 16


def operation(
    name: str, routine: Routine, results: Sequence[jax.ShapeDtypeStruct]
) -> Callable[..., Sequence[jax.Array]]:
    """A traceable function for the CPU. The routine gets its arguments, and then its results."""
    _register(name, routine)
    return jax.ffi.ffi_call(name, results)


@cache
def is_supported() -> bool:
    """Whether this version of XLA takes such a handler."""
    try:
        jax.devices("cpu")  # or the registration would wait until they are first used
        _register("jaxrel_probe", Routine(lambda arrays: None, hasty=True))
    except RuntimeError:
        return False
    return True


@cache
def _register(name: str, routine: Routine) -> Routine:
    handler = Routine(lambda frame: _handle(frame, routine), hasty=True)
    jax.ffi.register_ffi_target(name, jax.ffi.pycapsule(ctypes.c_void_p(handler.address)), "cpu")
    return handler  # which the cache keeps alive


def _handle(frame: Pointer, routine: Routine) -> None:
    words = frame.view(INT)
    with when(words[_EXTENSION] != 0):
        extension = frame.follow(_EXTENSION, INT)
        with when((extension + _TYPE).view(INT32)[0] == _IS_METADATA):
            metadata = extension.follow(_METADATA, INT)
            version = (metadata + _API_VERSION).view(INT32)
            version[0], version[1] = _VERSION
            (metadata + _TRAITS).view(INT32)[0] = 0
            write("ret ptr null", "unreached:")
    arrays = local(ADDRESS, _MAX_ARRAYS)
    for place, listed in ((_ARGUMENTS, arrays), (_RESULTS, arrays + words[_ARGUMENTS + _COUNT])):
        for k in span(0, words[place + _COUNT]):
            listed[k] = frame.follow(place + _BUFFERS, ADDRESS).follow(k, ADDRESS)[_DATA]
    write(f"call ptr inttoptr (i64 {routine.address} to ptr)({arrays.address})")
