"""For each kind of result, its words in `<kind>` and its picture in `<kind>_figure`."""
