"""Speed and memory goals. Each is a ratio measured side by side in one run: `python -m benchmarks.NAME`."""
