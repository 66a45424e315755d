"""The built-in pure-state backends, one subpackage each."""
