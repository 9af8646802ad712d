"""Carries the engine's steps to the hosts of the ONUs, and their replies back. docs/reference/link.md gives the format.

`links` has the two ways: a call in memory, or UDP. A host in another process first asks for its drops, which `attach`
reads. Whatever it sends afterwards passes `untrusted`, which holds it to the types in `schemas`. A host that serves
another process's OLT is guarded in the same way. `capture` writes the link's datagrams as pcapng.
"""
