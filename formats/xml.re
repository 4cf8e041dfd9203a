(?x)
# A well-formed document of XML 1.0, fifth edition.
#
# Limits: entities are not expanded, so their text is not checked where they are used, and
# once there is a DOCTYPE, a reference may name any entity, declared or not. Namespaces are
# not checked, nor is the document validated against its DTD. The search for a repeated
# attribute takes time in the square of the number of attributes on one tag.
#
# Most markup begins with the same character, so the loops are possessive: what they have
# read is settled, and a match needs memory only for its depth.

\A \x{FEFF}? (?&declaration)?+ (?&_misc)
(?: (?<_has_doctype>) (?&doctype) (?&_misc) )?+
(?&element) (?&_misc) \z

(?(DEFINE)
  # A call puts every group back when it returns, so after the content the backreference
  # means this element's tag again, whatever the elements inside have captured.
  (?<element>
    < (?<tag> (?&_name) )
    (?: (?&_ws) (?! (?&_repeated_attribute) ) (?&attribute) )*+ (?&_ws)?
    (?: /> | > (?&_content) </ \k<tag> (?&_ws)? > ) )
  (?<_content> (?: (?&text) | (?&element) | (?&reference) | (?&comment) | (?&cdata) | (?&instruction) )*+ )

  (?<attribute> (?&name) (?&_equals) (?&value) )
  (?<value>     " (?: (?! ["<&] ) (?&_char) | (?&reference) )*+ "
              | ' (?: (?! ['<&] ) (?&_char) | (?&reference) )*+ ' )
  (?<_repeated_attribute>
    (?<_key> (?&_name) ) (?&_to_next_name) (?: (?&_name) (?&_to_next_name) )*? \k<_key> (?&_equals) )
  (?<_to_next_name> (?&_equals) (?&_quoted) (?&_ws) )

  (?<text>        (?: (?! [<&] | \]\]> ) (?&_char) )++ )
  (?<comment>     <!-- (?: (?! -- ) (?&_char) )*+ --> )
  (?<cdata>       <!\[CDATA\[ (?: (?! \]\]> ) (?&_char) )*+ \]\]> )
  (?<instruction> <\? (?! [Xx][Mm][Ll] [\x20\t\n\r?] ) (?&name) (?: (?&_ws) (?: (?! \?> ) (?&_char) )*+ )? \?> )
  (?<_misc>       (?: (?&_ws) | (?&comment) | (?&instruction) )*+ )

  # Without a DOCTYPE, only five entities exist.
  (?<reference> & (?: (?&_code) | (?(<_has_doctype>) (?&_name) | (?: lt | gt | amp | apos | quot ) ) ) ; )

  # The number of a _char: not a control character, a surrogate, FFFE or FFFF, and at most 10FFFF.
  (?<_code> \# (?: x 0*+ (?&_hexadecimal) | 0*+ (?&_decimal) ) )
  (?<_hexadecimal>
    (?! (?: [1-8BCEFbcef] | 1 [0-9A-Fa-f] | [Dd] [89A-Fa-f] [0-9A-Fa-f]{2} | [Ff]{3} [EFef] ) ; )
    (?> 10 [0-9A-Fa-f]{4} | [0-9A-Fa-f]{1,5} ) )
  (?<_decimal>
    (?! (?: [1-8] | 1[124-9] | 2[0-9] | 3[01] | 6553[45]
          | 5529[6-9] | 55[3-9][0-9]{2} | 56[0-9]{3} | 57[0-2][0-9]{2} | 573[0-3][0-9] | 5734[0-3] ) ; )
    (?> 111411[01] | 111410[0-9] | 11140[0-9]{2} | 111[0-3][0-9]{3} | 110[0-9]{4} | 10[0-9]{5} | [0-9]{1,6} ) )

  (?<declaration>
    <\?xml (?&_ws) version (?&_equals) (?: " 1\.[0-9]+ " | ' 1\.[0-9]+ ' )
    (?: (?&_ws) encoding (?&_equals) (?: " (?&encoding) " | ' (?&encoding) ' ) )?+
    (?: (?&_ws) standalone (?&_equals) (?: " (?: yes | no ) " | ' (?: yes | no ) ' ) )?+
    (?&_ws)? \?> )
  (?<encoding> [A-Za-z] [A-Za-z0-9._-]* )

  # The document type, with its internal subset.
  (?<doctype>
    <!DOCTYPE (?&_ws) (?&name) (?: (?&_ws) (?&external_id) )?+ (?&_ws)?
    (?: \[ (?: (?&_ws) | % (?&name) ; | (?&comment) | (?&instruction)
             | (?&element_type) | (?&attribute_list) | (?&entity) | (?&notation) )*+ \] (?&_ws)? )? > )
  (?<external_id> (?: SYSTEM | (?&_public_id) ) (?&_ws) (?&_quoted) )
  (?<_public_id>  PUBLIC (?&_ws) (?: " (?: (?&_public_char) | ' )* " | ' (?&_public_char)* ' ) )
  (?<_public_char> [\x20\r\nA-Za-z0-9()+,./:=?;!*\#@$_%-] )

  (?<element_type> <!ELEMENT (?&_ws) (?&name) (?&_ws) (?> EMPTY | ANY | (?&_mixed) | (?&_group) [?*+]? ) (?&_ws)? > )
  (?<_mixed>    \( (?&_ws)? \#PCDATA (?&_ws)? (?: \) \*? | (?: \| (?&_ws)? (?&name) (?&_ws)? )+ \)\* ) )
  (?<_group>    \( (?&_particle) (?: (?: \| (?&_particle) )+ | (?: , (?&_particle) )+ )? \) )
  (?<_particle> (?&_ws)? (?: (?&name) | (?&_group) ) [?*+]? (?&_ws)? )

  (?<attribute_list>
    <!ATTLIST (?&_ws) (?&name) (?: (?&_ws) (?&name) (?&_ws) (?&_type) (?&_ws) (?&_default) )*+ (?&_ws)? > )
  (?<_type>
    CDATA | IDREFS? | ID | ENTITY | ENTITIES | NMTOKENS?
    | NOTATION (?&_ws) \( (?&_ws)? (?&name) (?&_ws)? (?: \| (?&_ws)? (?&name) (?&_ws)? )* \)
    | \( (?&_ws)? (?&_name_char)++ (?&_ws)? (?: \| (?&_ws)? (?&_name_char)++ (?&_ws)? )* \) )
  (?<_default> \#REQUIRED | \#IMPLIED | (?: \#FIXED (?&_ws) )? (?&value) )

  (?<entity>
    <!ENTITY (?&_ws)
    (?: % (?&_ws) (?&name) (?&_ws) (?: (?&_replacement) | (?&external_id) )
      | (?&name) (?&_ws) (?: (?&_replacement) | (?&external_id) (?: (?&_ws) NDATA (?&_ws) (?&name) )?+ ) )
    (?&_ws)? > )
  (?<_replacement> " (?: (?! ["%&] ) (?&_char) | (?&reference) )*+ "
                 | ' (?: (?! ['%&] ) (?&_char) | (?&reference) )*+ ' )
  (?<notation> <!NOTATION (?&_ws) (?&name) (?&_ws) (?> (?&external_id) | (?&_public_id) ) (?&_ws)? > )

  (?<name>       (?&_name) )
  (?<_name>      (?&_name_start) (?&_name_char)*+ )
  (?<_name_char> (?&_name_start) | [0-9.\x{B7}\x{300}-\x{36F}\x{203F}\x{2040}-] )
  (?<_name_start>
      [A-Za-z_:\x{C0}-\x{D6}\x{D8}-\x{F6}\x{F8}-\x{2FF}\x{370}-\x{37D}\x{37F}-\x{1FFF}\x{200C}\x{200D}]
    | [\x{2070}-\x{218F}\x{2C00}-\x{2FEF}\x{3001}-\x{D7FF}\x{F900}-\x{FDCF}\x{FDF0}-\x{FFFD}\x{10000}-\x{EFFFF}] )
  (?<_char>      [\t\n\r\x20-\x{D7FF}\x{E000}-\x{FFFD}\x{10000}-\x{10FFFF}] )
  (?<_quoted>    " (?: (?! " ) (?&_char) )*+ " | ' (?: (?! ' ) (?&_char) )*+ ' )
  (?<_equals>    (?&_ws)? = (?&_ws)? )
  (?<_ws>        [\x20\t\n\r]++ )
)
