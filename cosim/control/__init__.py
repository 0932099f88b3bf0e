"""Devices assembled into a problem, the MPC policy, the baselines and the solver adapters."""
