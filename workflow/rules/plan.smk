rule plan:
    """Choose the nodes."""
    output:
        WORK + "/plan.json",
    params:
        config=tables.config_of,
        solver=tables.solver,
    log:
        WORK + "/plan.log",
    benchmark:
        WORK + "/plan.tsv"
    threads: THREADS
    run:
        tables.run(stages.plan, wildcards, threads, log)
