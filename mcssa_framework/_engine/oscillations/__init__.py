"""From significant vectors to oscillations."""
