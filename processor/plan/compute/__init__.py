"""Operations on whole columns. `native/` is their C."""
