(?x)
# S-expressions, one or more: the syntax that Lisp dialects share.
#
# Limits: numbers, symbols and the dot of a pair are all atoms. No dialect's own syntax is
# known: block comments, square brackets and bars are read as parts of atoms.

\A (?&_ws) (?: (?&expression) (?&_ws) )+ \z

(?(DEFINE)
  (?<expression> (?&list) | (?&string) | (?&quoted) | (?&atom) )

  (?<list>   \( (?&_ws) (?: (?&expression) (?&_ws) )* \) )
  (?<quoted> (?: ['`] | , @?+ ) (?&_ws) (?&expression) )
  (?<string> " (?: [^"\\] | (?&_escape) )* " )

  # Nothing need stand between two expressions, so the loop is possessive. If it could give
  # characters back, "abc" could also be read as two atoms, or three.
  (?<atom>   (?: [^\x20\t\n\r\f()";'`,\\] | (?&_escape) )++ )

  (?<_escape> \\ [\s\S] )

  # White space, and comments from a semicolon to the end of the line.
  (?<_ws>    (?: [\x20\t\n\r\f] | ; [^\n]*+ )* )
)
