"""The language of expressions: from their text to evaluators of whole columns."""
