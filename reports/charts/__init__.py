"""Charts. A bulletin's are laid out as plain marks on a sheet; the scoreboard's and the fits' are matplotlib's."""
