"""Matplotlib figures. They are made without pyplot, so they need no screen and leave no global state."""
