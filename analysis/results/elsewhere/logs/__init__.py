"""Folders of solvers' logs in; runs with their settings and instances out."""
