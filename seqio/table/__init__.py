"""Tables with a record in each row, as spreadsheets and scripts save them."""
