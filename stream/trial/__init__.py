"""The former name of `stream.simulator`, kept for scripts that use the example ship."""
