# Sums and products of whole numbers, with brackets.

(?&_ws) (?&sum)

(?(DEFINE)
  (?<sum>     (?&product) (?: \+ (?&_ws) (?&product) )* )
  (?<product> (?&_factor) (?: \* (?&_ws) (?&_factor) )* )
  (?<_factor> (?: (?&number) | \( (?&_ws) (?&sum) \) ) (?&_ws) )
  (?<number>  [0-9]+ )
  (?<_ws>     \s* )
)
