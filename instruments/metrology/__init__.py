"""What a device's past calibrations say about its future: drift and calibration intervals. No Django."""
