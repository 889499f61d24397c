"""Reading what people type and save: text files, TOML, numbers and tables of counts."""
