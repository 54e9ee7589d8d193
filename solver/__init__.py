"""Maths on parasitic arrays: no files, ports, printing or plots."""
