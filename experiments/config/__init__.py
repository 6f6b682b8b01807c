"""Configs: their keys, their YAML files, and the search spaces that they describe."""
