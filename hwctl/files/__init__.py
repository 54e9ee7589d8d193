"""Readers and writers for every file that hwctl takes or makes."""
