"""Reports: single HTML files that need no network and print well."""
