"""The load pipeline: read, recognise, expand, validate, admit, and project into the graph."""
