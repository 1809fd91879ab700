"""Warnings that a table may mean something else. They never change how it is read."""
