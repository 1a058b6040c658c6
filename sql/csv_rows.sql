-- One row for each line of a CSV file after its header, every cell as text.
CREATE VIEW csv_rows WITH (DEFER_BINDING) AS
FROM read_csv(
    getvariable('file'),
    columns = getvariable('columns'),
    delim = getvariable('delimiter'),
    quote = '"',
    escape = '"',
    new_line = '\n',
    header = false,
    auto_detect = false,
    hive_partitioning = false,
    null_padding = true,
    nullstr = chr(26),  -- never in the file, so NULL means that a row ended early
    parallel = false,  -- padding short rows cannot be done in parallel around quoted line breaks
    store_rejects = true
);
