"""Compiler, solver and measures in a row: solving, comparing, sweeping and sizing."""
