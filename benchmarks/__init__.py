"""Speed and memory goals. Each is a ratio measured side by side in one run.

Run one with `python -m benchmarks.NAME`.
"""
