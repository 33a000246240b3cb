"""Reading leader profiles and captures; reading and writing bags."""
