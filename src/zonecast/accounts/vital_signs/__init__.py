"""Vital signs: the levels by which tables, counts and accounts are judged before anything is projected."""
