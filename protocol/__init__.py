"""What both ends share: formats, physical figures and parts that do no I/O."""
