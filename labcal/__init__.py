"""labcal: software for a calibration laboratory's daily work."""

__version__ = "1.0.0"
