"""What an auditor asks: traceability, recalls, the audit trail and evidence."""
