"""The only code that knows the interpreter and the CPU."""
