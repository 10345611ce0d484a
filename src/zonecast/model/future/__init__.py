"""The user's own figures for the years of the projection: the [future] tables of a study."""
