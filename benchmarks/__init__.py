"""The measurements in docs/validation.md. Each module is one command."""
