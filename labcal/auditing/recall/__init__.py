"""What rested on a standard that came back out of tolerance, and what its results would have been."""
