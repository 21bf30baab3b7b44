"""The helpers from which users and the shipped plugins build components."""
