"""Making sense of what users pass in: arguments, containers, and edits made to them later."""
