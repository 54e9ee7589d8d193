"""Measurements in, model out."""
