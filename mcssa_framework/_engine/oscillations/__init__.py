"""From the model of a record and a test to a list of oscillations."""
