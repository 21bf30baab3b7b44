"""What everything stands on: errors, types, random streams, memory limits and parallel maps."""
