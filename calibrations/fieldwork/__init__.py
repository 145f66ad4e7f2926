"""What the kinds of test share while a session is worked on: its tests, their standards, and the sheet's parts."""
