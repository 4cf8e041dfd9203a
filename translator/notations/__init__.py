"""The two flavors in which a whole grammar is written: `nestex`, with its imports, and `abnf`."""
