-- A result in a few figures, so that a table of many places need not open each one whole. NULL in older rows.
ALTER TABLE results ADD COLUMN summary BLOB;

-- Maps ready to be coloured: an area, cut into its places of one kind. Monitors differ in ids and in health regions.
CREATE TABLE outlines (
    monitor TEXT NOT NULL,
    area TEXT NOT NULL,
    kind TEXT NOT NULL,
    digest TEXT NOT NULL,  -- of what it was made from
    sheet BLOB NOT NULL,
    PRIMARY KEY (monitor, area, kind)
);
