"""Private: many jobs from one manifest.

The coordinator reads, checks, stores and writes. A worker only solves, so it needs no files.
"""
