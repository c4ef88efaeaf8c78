"""Why traces do not match: they lie elsewhere, or the map is wrong."""
