"""The built-in plugins, installed as `fibercut_plugins`. They use the public API alone."""
