rule publish:
    """Put a table that has passed in place of the earlier one."""
    input:
        tables.evidence,
    output:
        update(directory(f"{TABLE}.zarr")),
    params:
        config=tables.config_of,
        solver=tables.solver,
    log:
        f"{HOME}/publish.log",
    benchmark:
        f"{HOME}/publish.tsv"
    threads: THREADS
    run:
        tables.run(stages.publish, wildcards, threads, log)
