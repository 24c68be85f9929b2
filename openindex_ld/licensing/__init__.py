"""Works out which libraries are licensed to offer an article."""
