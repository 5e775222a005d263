from gwagent.cli import run

run()
