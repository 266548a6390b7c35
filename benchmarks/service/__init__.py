"""Speed, growth and crash benchmarks of the server. docs/explanation/performance.md has their figures."""
