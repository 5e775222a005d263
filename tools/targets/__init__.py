"""Builds what runs the agent's bytecode on this machine, for each kind of router CPU."""
