(?x)
# JSON text, as RFC 8259 defines it.
#
# Limits: a member's name may repeat, a number may be of any size, and an escape may name
# half of a surrogate pair. The RFC's grammar allows all three.
#
# The next character decides every choice here, so a match needs memory only for its depth.
# Each stretch of white space belongs to exactly one _ws: were two to meet, they could share
# it out in many ways, and a failing match would try them all.

\A (?&_ws) (?&value) (?&_ws) \z

(?(DEFINE)
  (?<value>   (?&object) | (?&array) | (?&string) | (?&number) | (?&boolean) | (?&null) )

  (?<object>  \{ (?&_ws) (?: (?&member) (?&_ws) (?: , (?&_ws) (?&member) (?&_ws) )* )? \} )
  (?<member>  (?&string) (?&_ws) : (?&_ws) (?&value) )
  (?<array>   \[ (?&_ws) (?: (?&value) (?&_ws) (?: , (?&_ws) (?&value) (?&_ws) )* )? \] )

  (?<string>  " (?: [^"\\\x00-\x1F] | \\ (?: ["\\/bfnrt] | u [0-9A-Fa-f]{4} ) )* " )
  (?<number>  -? (?: 0 | [1-9] [0-9]* ) (?: \. [0-9]+ )? (?: [eE] [+-]? [0-9]+ )? )
  (?<boolean> true | false )
  (?<null>    null )

  # A rule whose name starts with an underscore leaves no node in the tree.
  (?<_ws>     [\x20\t\n\r]* )
)
