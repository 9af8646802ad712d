"""Exercises, their answers and their marks. See docs/reference/exercises.md.

An exercise is a network file with an `exercise` key, whose `model` says what may be written there.

1. `exercise` reads the file, and makes one student's `Variant` of it, with figures from `drawing`.
2. `key` works out the right answers. `measuring` takes figures from a run, and `formulas` computes with them.
3. `grading` marks a `submission` against the key. A submitted network goes to `design`, through `isolation`, which
   runs it in a process of its own.

`papers` writes what leaves the instructor's hands: a handout without the answers, and a submission with them.
"""
