"""Speed, growth and crash benchmarks of the server. docs/performance.md has their figures."""
