(?x)
# The syntax of TOML 1.0.
#
# Limits: what keys mean is not checked, so a key or a table may be defined twice, and an
# integer may be of any size. A date must be in the calendar; as in Python's tomllib, the
# year 0000 and leap seconds are refused.

\A (?&_line) (?: (?&_newline) (?&_line) )*+ \z

(?(DEFINE)
  (?<_line> (?&_ws) (?> (?&pair) | (?&array_table) | (?&table) )? (?&_ws) (?&_comment)? )

  (?<table>       \[   (?&_ws) (?&key) (?&_ws) \]   )
  (?<array_table> \[\[ (?&_ws) (?&key) (?&_ws) \]\] )
  (?<pair>        (?&key) (?&_ws) = (?&_ws) (?&value) )
  (?<key>         (?&_key_part) (?: (?&_ws) \. (?&_ws) (?&_key_part) )*+ )
  (?<_key_part>   (?&bare_key) | (?&basic_string) | (?&literal_string) )
  (?<bare_key>    [A-Za-z0-9_-]+ )

  # Where two kinds of value begin alike, the longer comes first, and the atomic group keeps
  # the first that matches: 1979-05-27 is never read again as the integer 1979.
  (?<value>
    (?> (?&multiline_basic_string) | (?&basic_string) | (?&multiline_literal_string) | (?&literal_string)
      | (?&array) | (?&inline_table) | (?&boolean)
      | (?&date_time) | (?&date) | (?&time) | (?&float) | (?&integer) ) )

  (?<array>        \[ (?&_gap) (?: (?&value) (?&_gap) (?: , (?&_gap) (?&value) (?&_gap) )*+ (?: , (?&_gap) )? )? \] )
  (?<inline_table> \{ (?&_ws) (?: (?&pair) (?&_ws) (?: , (?&_ws) (?&pair) (?&_ws) )* )? \} )
  (?<boolean>      true | false )

  # One or two quotes may stand anywhere in a multi-line string, even just before its end.
  (?<basic_string>   " (?: (?! ["\\] ) (?&_char) | (?&_escape) )*+ " )
  (?<literal_string> ' (?: (?! ' ) (?&_char) )*+ ' )
  (?<multiline_basic_string>
    """ (?: (?! """ | \\ ) (?&_char) | (?&_newline) | (?&_escape) | \\ (?&_ws) (?&_newline) )*+ "{3,5} )
  (?<multiline_literal_string>
    ''' (?: (?! ''' ) (?&_char) | (?&_newline) )*+ '{3,5} )

  # An escape names a code point up to 10FFFF that is not a surrogate.
  (?<_escape> \\ (?: ["\\btnfr] | (?: u | U0000 ) (?! [Dd] [89A-Fa-f] ) [0-9A-Fa-f]{4}
                   | U00 (?: 0 [1-9A-Fa-f] | 10 ) [0-9A-Fa-f]{4} ) )

  (?<integer> 0x [0-9A-Fa-f] (?: _? [0-9A-Fa-f] )* | 0o [0-7] (?: _? [0-7] )* | 0b [01] (?: _? [01] )*
            | [+-]? (?&_whole) )
  (?<float>   [+-]? (?: inf | nan | (?&_whole) (?: \. (?&_digits) (?&_exponent)? | (?&_exponent) ) ) )
  (?<_whole>    0 | [1-9] (?: _? [0-9] )*+ )
  (?<_digits>   [0-9] (?: _? [0-9] )*+ )
  (?<_exponent> [eE] [+-]? (?&_digits) )

  (?<date_time> (?&date) [Tt\x20] (?&time) (?&offset)? )
  (?<date>
    (?= [0-9]{4} - ) (?! 0000 )
    (?: [0-9]{4} - (?: (?: 0[13578] | 1[02] ) - (?: 0[1-9] | [12][0-9] | 3[01] )
                     | (?: 0[469] | 11 )      - (?: 0[1-9] | [12][0-9] | 30 )
                     | 02                     - (?: 0[1-9] | 1[0-9] | 2[0-8] ) )
      | (?: [0-9]{2} (?&_fourth) | (?&_fourth) 00 ) -02-29 ) )
  (?<_fourth>  0[48] | [2468][048] | [13579][26] )  # 04 to 96: the leap years, and the leap centuries
  (?<time>     (?&_hour) : [0-5][0-9] : [0-5][0-9] (?: \. [0-9]+ )? )
  (?<offset>   [Zz] | [+-] (?&_hour) : [0-5][0-9] )
  (?<_hour>    [01][0-9] | 2[0-3] )

  (?<_gap>     (?: [\x20\t] | (?&_comment)? (?&_newline) )*+ )
  (?<_comment> \# (?&_char)*+ )
  (?<_char>    [^\x00-\x08\x0A-\x1F\x7F] )
  (?<_newline> \n | \r\n )
  (?<_ws>      [\x20\t]*+ )
)
