"""From cells of any type, as files list them, to a checked mesh of simplices."""
