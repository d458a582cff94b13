"""The Python worker: runs an app on the `azure-functions` package for the native host."""
