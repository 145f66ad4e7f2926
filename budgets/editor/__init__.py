"""The form behind the template editors and the calculator.

The browser holds a *draft*: every field as it was typed, in nested rows. `layout` declares the fields, `budget` and
`method` turn a draft into its document and back, and a fault comes back with the path of its field.
"""
