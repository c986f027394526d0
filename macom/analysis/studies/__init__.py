"""Many solves of one model: sweeps, sizing and sensitivity."""
