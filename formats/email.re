(?x)
# An email address of RFC 5322, with comments nested to any depth.
# A display name and a group are allowed; start at addr_spec for the bare local@domain form.
#
# Limits: only ASCII. The obsolete forms of section 4 are refused (routes, an unquoted dot in
# a display name), but white space may fold any number of times, and at a bare line feed.
# Lengths are not checked, nor whether a domain is a possible host name.

\A (?&address) \z

(?(DEFINE)
  # A word may begin a display name or a local part, and only what follows tells which. So
  # each reading is tried in turn; an atomic group forgets the others once one has matched.
  (?<address>      (?> (?&mailbox) | (?&group) ) )
  (?<mailbox>      (?> (?&name_addr) | (?&addr_spec) ) )

  (?<group>        (?&_cfws) (?&display_name) (?&_cfws) :
                   (?: (?&mailbox) (?: , (?&mailbox) )*+ )?+ (?&_cfws) ; (?&_cfws) )
  (?<name_addr>    (?&_cfws) (?: (?&display_name) (?&_cfws) )? < (?&addr_spec) > (?&_cfws) )
  (?<addr_spec>    (?&_cfws) (?&local_part) (?&_cfws) @ (?&_cfws) (?&domain) (?&_cfws) )

  (?<display_name> (?&_word) (?: (?&_cfws) (?&_word) )*+ )
  (?<local_part>   (?&_dot_atom) | (?&quoted_string) )
  (?<domain>       (?&_dot_atom) | (?&domain_literal) )

  (?<_word>        (?&atom) | (?&quoted_string) )
  (?<_dot_atom>    (?&atom) (?: \. (?&atom) )*+ )
  (?<atom>         [A-Za-z0-9!\#$%&'*+/=?^_`{|}~-]++ )

  # Each class is the visible ASCII characters, less the rule's delimiters and the backslash.
  (?<quoted_string>  "  (?: [\x21\x23-\x5B\x5D-\x7E]      | (?&_fws) | (?&_pair) )* " )
  (?<domain_literal> \[ (?: [\x21-\x5A\x5E-\x7E]          | (?&_fws) )* \] )
  (?<comment>        \( (?: [\x21-\x27\x2A-\x5B\x5D-\x7E] | (?&_fws) | (?&_pair) | (?&comment) )* \) )
  (?<_pair>          \\ [\t\x20-\x7E] )

  # Comments and folding white space: a line may break before a space or a tab.
  (?<_cfws>        (?: (?&_fws) | (?&comment) )*+ )
  (?<_fws>         [\x20\t] | \r?\n [\x20\t] )
)
