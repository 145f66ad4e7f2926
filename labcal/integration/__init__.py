"""The plant's maintenance system: work orders, the result feed and webhooks."""
