"""The pages of the screen, one to a module, and the parts that they are built from."""
