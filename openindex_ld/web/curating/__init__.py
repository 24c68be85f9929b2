"""Routes for curators: vocabulary concepts, trees, traversal, the audit and reconciliation."""
