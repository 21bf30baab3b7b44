"""The plugin host: hooks, the registry of names, and components given as text."""
