"""Works out what a column holds from its header."""
