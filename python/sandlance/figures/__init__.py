"""Figures that several models share, in one style."""
