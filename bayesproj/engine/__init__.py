"""Runs a PyTensor graph, and its gradient, without compiling that graph.

Compiling one model takes far longer than sampling it. So `trace` flattens the graph into a list of
vector instructions, and `kernel`, compiled once per installation, runs any such list forwards and
backwards. A graph with an operation that is not covered goes to PyTensor's own compiler.
"""
