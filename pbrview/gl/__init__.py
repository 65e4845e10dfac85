"""Contexts, programs, render targets and the few raw GL calls."""
