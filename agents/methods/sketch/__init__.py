"""Designs for a large network from its sketch, with no LP."""
