"""Device profiles: a TOML file for each built-in device, and the code to load and describe them."""
