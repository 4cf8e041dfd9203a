- id: nestex-check
  name: nestex check
  description: Check files against a grammar. Give the grammar in `args`, and choose the files with `files` or `types`.
  entry: nestex check --quiet
  language: python
  types: [text]
- id: nestex-lint
  name: nestex lint
  description: Find likely mistakes in grammar files.
  entry: nestex lint
  language: python
  files: \.re$
