"""Instances and a budget in; the best setting found, and its verdict on other instances, out."""
