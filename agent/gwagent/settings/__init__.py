"""The config file, its options and the presets."""
