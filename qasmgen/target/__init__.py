"""Devices; blocks -> gates -> schedule -> text."""
