"""Engines that solve a network through smaller ones, or through a smaller chain."""
