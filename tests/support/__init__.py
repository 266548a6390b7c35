"""Real parts for the tests: servers in other processes, and a throwaway PostgreSQL."""
