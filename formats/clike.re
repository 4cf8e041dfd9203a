(?x)
# The strings, comments and calls of C, C++, Java, C#, Go and JavaScript.
#
# Limits: all other text is passed over unchecked, but its brackets must balance. A function's
# declaration is a call too. Angle brackets are not brackets, so the comma of Map<K, V> ends an
# argument. Raw strings and regular-expression literals are not known.

\A (?: (?&_gap) | (?&_piece) | , )*+ \z

(?(DEFINE)
  (?<call>      (?! (?&_keyword) ) (?&name) [\x20\t]*+ (?&arguments) )
  (?<name>      (?: \. | -> )?+ (?&_word) (?: (?: \. | -> | :: ) (?&_word) )*+ )
  (?<arguments> \( (?&_slot) (?: , (?&_slot) )*+ \) )
  (?<argument>  (?&_piece) (?: (?&_gap)*+ (?&_piece) )*+ )

  (?<string>    (?> """ (?: [^"\\] | \\ [\s\S] | " (?!"") )*+ """
                  | " (?: [^"\\\n] | \\ [\s\S] )*+ "
                  | ' (?: [^'\\\n] | \\ [\s\S] )*+ '
                  | ` (?: [^`\\] | \\ [\s\S] )*+ ` ) )
  (?<comment>   // [^\r\n]*+ | /\* (?: [^*] | \* (?!/) )*+ \*/ )

  # A name is passed over only if no argument list follows, so a broken call is read just once.
  (?<_piece>    (?> (?&string) | (?&call) | (?&_keyword)
                  | [0-9] (?: '?+ \w )*+
                  | (?: \. | -> )?+ (?&_word) (?: (?: \. | -> | :: ) (?&_word) )*+ (?! [\x20\t]*+ \( )
                  | \( (?&_inside) \) | \[ (?&_inside) \] | \{ (?&_inside) \}
                  | / (?![/*])
                  | (?! (?: \. | -> ) (?&_word) ) [^\w$\x80-\x{10FFFF}\s,"`/()\[\]{}] ) )
  (?<_slot>     (?&_gap)*+ (?: (?&argument) (?&_gap)*+ )?+ )
  (?<_inside>   (?: (?&_gap) | (?&_piece) | , )*+ )
  (?<_keyword>  (?: if | for | while | switch | catch | return ) (?! [\w$\x80-\x{10FFFF}] ) )
  (?<_word>     [A-Za-z_$\x80-\x{10FFFF}] [\w$\x80-\x{10FFFF}]*+ )
  (?<_gap>      \s++ | (?&comment) )
)
