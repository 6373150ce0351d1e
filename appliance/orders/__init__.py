"""Orders outside an exam: finding them at the site, and reading what they ask for."""
