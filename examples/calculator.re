# A calculator with variables and functions. calculator.py runs it.
(*GRAMMAR)

(?&statement)*

(?(DEFINE)
  (?<statement>  (?&let) | (?&print) )
  (?<let>        let (?&name) (?&parameters)? = (?&exp) ; )
  (?<print>      print (?&exp) ; )
  (?<parameters> \( (?&name) (?: , (?&name) )* \) )
  (?<exp> (?<call>    (?&exp) \( (?&exp) (?: , (?&exp) )* \) )
        | (?<power>   (?&exp) \^ (?&exp) (*RIGHT) )
        | (?<minus>   - (?&exp) )
        | (?<product> (?&exp) (?<op>[*/]) (?&exp) )
        | (?<sum>     (?&exp) (?<op>[+-]) (?&exp) )
        | (?<less>    (?&exp) < (?&exp) )
        | (?<choice>  if (?&exp) then (?&exp) else (?&exp) )
        | \( (?&exp) \) | (?&name) | (?&number) )
)
(?(TOKENS)
  (?<name>   (?! (*KEYWORD) ) [a-z_] \w* )
  (?<number> [0-9]+ (?: \. [0-9]+ )? (?!\w) )
  (?<_skip>  \s | \# [^\n]* )
)
