"""Studies of many fits, the runner that serves them, and their scores and exports."""
