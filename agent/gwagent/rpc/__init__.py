"""The daemon's methods, and the lines of JSON in which processes talk."""
