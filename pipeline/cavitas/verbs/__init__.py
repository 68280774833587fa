"""One module for each public function; the command line offers the same verbs."""
