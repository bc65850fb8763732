"""Loops that are compiled at run time for this machine's vector unit, with LLVM."""
