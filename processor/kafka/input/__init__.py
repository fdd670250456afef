"""Reading the input, with the client or with the batch reader of `fetch/`."""
