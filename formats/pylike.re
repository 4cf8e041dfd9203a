(?x)
# The strings, comments and calls of Python.
#
# Limits: all other text is passed over unchecked, but its brackets must balance. An f-string is
# one string, so the calls inside it are not seen. A class pattern of `match` is a call too.

\A (?: (?&_gap) | (?&_piece) | [,:] )*+ \z

(?(DEFINE)
  (?<call>      (?! (?&_keyword) ) (?&name) [\x20\t]*+ (?&arguments) )
  (?<name>      \.?+ (?&_word) (?: \. (?&_word) )*+ )
  (?<arguments> \( (?&_slot) (?: , (?&_slot) )*+ \) )
  (?<argument>  (?&_piece) (?: (?&_gap)*+ (?: (?&_piece) | : ) )*+ )

  (?<string>    [rRbBuUfFtT]{0,2}+
                (?> """ (?: [^"\\] | \\ [\s\S] | " (?!"") )*+ """
                  | ''' (?: [^'\\] | \\ [\s\S] | ' (?!'') )*+ '''
                  | " (?!"") (?: [^"\\\n] | \\ [\s\S] )*+ "
                  | ' (?!'') (?: [^'\\\n] | \\ [\s\S] )*+ ' ) )
  (?<comment>   \# [^\r\n]*+ )

  # The commas after `lambda` and `for` end no argument. A name is passed over only if no
  # argument list follows, so a broken call is read just once.
  (?<_piece>    (?> (?&string) | (?&call)
                  | (?: def | class ) \s++ (?&_word)
                  | lambda (?&_end) (?: (?&_gap) | (?&_piece) | , )*+ :
                  | for (?&_end) (?: (?&_gap) | (?! in (?&_end) ) (?&_piece) | , )*+ in
                  | (?! (?: lambda | for ) (?&_end) ) (?&_keyword) | [0-9] [0-9_]*+
                  | (?! (?&_keyword) ) \.?+ (?&_word) (?: \. (?&_word) )*+ (?! [\x20\t]*+ \( )
                  | \( (?&_inside) \) | \[ (?&_inside) \] | \{ (?&_inside) \}
                  | (?! \. (?&_word) ) [^\w\x80-\x{10FFFF}\s\\,:"'\#()\[\]{}] ) )
  (?<_slot>     (?&_gap)*+ (?: (?&argument) (?&_gap)*+ )?+ )
  (?<_inside>   (?: (?&_gap) | (?&_piece) | [,:] )*+ )
  (?<_keyword>  (?: and | as | assert | await | del | elif | else | except | for | from | if | import | in | is
                  | lambda | not | or | raise | return | while | with | yield ) (?&_end) )
  (?<_word>     [A-Za-z_\x80-\x{10FFFF}] [\w\x80-\x{10FFFF}]*+ )
  (?<_end>      (?! [\w\x80-\x{10FFFF}] ) )
  (?<_gap>      [\s\\]++ | (?&comment) )
)
