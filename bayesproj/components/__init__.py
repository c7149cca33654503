"""One file for each link from infection to report. Tensors are shaped (group, time).

A tensor that all groups share has a single row, and broadcasts.
"""
