"""Keys, PAdES signatures and their checking. No Django, and no network."""

import warnings

# pyHanko imports DSA, which labcal never uses. The warning would head the output of every command.
warnings.filterwarnings("ignore", message="DSA is deprecated")
