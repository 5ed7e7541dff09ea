rule export:
    """Copy the table to one HDF5 file."""
    input:
        TABLE + ".zarr",
    output:
        update(TABLE + ".h5"),
    log:
        HOME + "/export.log",
    benchmark:
        HOME + "/export.tsv"
    threads: THREADS
    run:
        tables.run(stages.export, wildcards, threads, log)


rule html:
    """Write the page that shows why the table is right."""
    input:
        TABLE + ".zarr",
    output:
        report(update(TABLE + ".html"), caption="../report/table.rst", category="Tables"),
    log:
        HOME + "/html.log",
    benchmark:
        HOME + "/html.tsv"
    threads: THREADS
    run:
        tables.run(stages.html, wildcards, threads, log)
