"""Searches on a cheap model, and delivers a design that passes on a better one."""
