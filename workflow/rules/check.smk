rule check:
    """Hold the solved table to a Monte Carlo simulation."""
    input:
        f"{WORK}/blocks.json",
    output:
        f"{WORK}/checks.json",
    log:
        f"{WORK}/check.log",
    benchmark:
        f"{WORK}/check.tsv"
    threads: THREADS
    run:
        tables.run(stages.check, wildcards, threads, log)
