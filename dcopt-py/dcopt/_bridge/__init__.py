"""Loads the native core and talks to it through the C interface."""
