"""The spec: units, waveguide sizes, the TOML file, and its requirements as checks on S-parameters."""
