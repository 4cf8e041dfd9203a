"""Why a text does not match. Nothing here is imported until one does not.

`pairs` finds a grammar's brackets, and `explainer` runs it with them marked. `diagnosis` makes a `ParseError` of what
failed, helped by `wording`, `openers` and `spelling`. `repairs` goes on to the next mistake, on a text cut down by
`shortening`. `progress` tells a `LimitError` how far its match got.
"""
