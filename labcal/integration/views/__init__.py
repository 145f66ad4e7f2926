"""The pages of work orders, webhooks and tokens."""
