"""Maths on parasitic arrays: no files, ports, printing or plots."""

from solver.multiport import objective_value

__all__ = ["objective_value"]
