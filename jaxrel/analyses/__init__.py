"""The analyses by name. Each kind's module has a table `ANALYSES` and a function `defaults`.

An analysis takes the kind's model and returns numbers, arrays, lists and maps.
"""
