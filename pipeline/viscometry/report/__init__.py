"""From analyses to tables, figures, pages and exports. What staff typed stays text in all of them."""
