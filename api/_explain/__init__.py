"""Why a text does not match. Nothing here is imported until one does not.

`pairs` finds a grammar's brackets, and `explainer` runs it with them marked. `diagnosis` makes a `ParseError` of what
failed, helped by `wording`, `openers` and `mending`, which tries changes to `tokens` on a text cut down by
`shortening`. `repairs` goes on to the next mistake. `progress` tells a `LimitError` how far its match got.
"""
