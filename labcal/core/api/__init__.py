"""What every app's API is built on: `views` and `serializers` are the modules to import."""
