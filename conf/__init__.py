"""Hydra configs, installed as `fibercut_conf`."""
