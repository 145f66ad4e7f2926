"""Sending results: `outbox` says when, `destinations` where to, `signature` signs, and `transport` connects."""
