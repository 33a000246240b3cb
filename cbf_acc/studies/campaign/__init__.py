"""Many random cases inside the envelope, through the compiled control text."""
