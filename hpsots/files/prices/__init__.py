"""This package reads price lists. What is not wholly understood is refused, never half read.

`reader` takes a file through these steps:

1. `sheets` splits it into cells, and `finder` picks the sheet that holds the list.
2. `blocks` cuts that sheet at each row of headings, after `columns` has applied the user's own headings.
3. `schedules` rewrites each block to have one size and one price in a row, and `table` reads its numbers.
4. `outline` ties titles and sub-headings to the sizes below them.
5. `bores`, `rates`, `ratings` and `items` each read one property of every size.

`figures`, `headings`, `classes` and `dimensions` each read a single text, with the vocabulary in `words`.

`pumps` and `tanks` read the simpler lists of those. Each describes its columns with `layouts` and the units in
`measures`. `headed` finds the table that has them, and `cells` reads its numbers.
"""
