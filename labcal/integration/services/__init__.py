"""Every change to work orders, results and webhooks, and the upserts by external id."""
