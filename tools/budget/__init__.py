"""The link budget: levels, margins, verdicts and reflectometer traces, from the plant's own elements."""
