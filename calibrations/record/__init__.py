"""From a session to its records: the documents that the procedure computes and that a certificate freezes."""
