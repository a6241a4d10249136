"""The extension points: base classes, hooks and the registry that finds plugins."""
