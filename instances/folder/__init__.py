"""A `Market` and an `InstanceSpec` in; a folder of models, with its manifest, out."""
