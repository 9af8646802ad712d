"""What the interfaces with a login share: NETCONF, and the command line over SSH or telnet.

`account` has the one account and the limits on guessing its password. `ssh` is the SSH server, which hands each
session that has logged in to the interface. Only `ssh` needs asyncssh.
"""
