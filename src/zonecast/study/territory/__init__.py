"""Zones that were created, split, merged or lost territory: restating earlier years on today's boundaries."""
