"""gwagent beside its peers, on the same traffic. docs/benchmark.md has the method."""
