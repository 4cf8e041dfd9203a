# Settings in nested blocks, as in server.conf.

(?&_skip) (?&_statement)*

(?(DEFINE)
  # Structure. Each token is followed by one _skip.
  (?<_statement> (?: (?&include) | (?&setting) | (?&block) ) (?&_skip) )
  (?<include>    include \b (?&_skip) (?&string) (?&_skip) ; )
  (?<setting>    (?&name) (?&_skip) = (?&_skip) (?&value) (?&_skip) ; )
  (?<block>      (?&name) (?&_skip) \{ (?&_skip) (?&_statement)* \} )
  (?<value>      (?&number) | (?&string) | (?&switch) | (?&list) )
  (?<list>       \[ (?&_skip) (?: (?&value) (?&_skip) (?: , (?&_skip) (?&value) (?&_skip) )* )? \] )

  # Tokens.
  (?<name>       (?! (?:include|on|off) \b ) [a-z_] \w*+ )
  (?<switch>     (?: on | off ) \b )
  (?<number>     [0-9]++ )
  (?<string>     " (?: [^"\\\n] | \\ ["\\n] )* " )
  (?<_skip>      (?: \s | \# [^\n]*+ )* )
)
