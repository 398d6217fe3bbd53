"""Drivers written for Dakota or NOMAD."""
