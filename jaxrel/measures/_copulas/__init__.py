"""Survival copulas: the dependence among the components' lifetimes."""
