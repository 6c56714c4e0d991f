"""From Hydra's config groups and overrides to validated settings."""
