"""The protocol fuzzer."""
