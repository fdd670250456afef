"""From the bounds that the table keeps to measures, conditions and ranked lists."""
