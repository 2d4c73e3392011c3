-- The health region of each town that a monitor has forecast. A town's parent in `regions` is its state.
CREATE TABLE memberships (
    monitor TEXT NOT NULL,
    town TEXT NOT NULL,
    health_region TEXT NOT NULL,
    PRIMARY KEY (monitor, town)
) WITHOUT ROWID;
