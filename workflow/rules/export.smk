rule export:
    """Copy the table to one HDF5 file."""
    input:
        f"{TABLE}.zarr",
    output:
        update(f"{TABLE}.h5"),
    log:
        f"{HOME}/export.log",
    benchmark:
        f"{HOME}/export.tsv"
    threads: THREADS
    run:
        tables.run(stages.export, wildcards, threads, log)


rule html:
    """Write the page that shows why the table is right."""
    input:
        f"{TABLE}.zarr",
    output:
        report(update(f"{TABLE}.html"), caption="../report/table.rst", category="Tables"),
    log:
        f"{HOME}/html.log",
    benchmark:
        f"{HOME}/html.tsv"
    threads: THREADS
    run:
        tables.run(stages.html, wildcards, threads, log)
