"""Many solves of one model: sweeps, sizing, optimisation and sensitivity."""
