rule thresholds:
    """Solve the thresholds."""
    input:
        WORK + "/plan.json",
    output:
        WORK + "/thresholds.json",
    log:
        WORK + "/thresholds.log",
    benchmark:
        WORK + "/thresholds.tsv"
    threads: THREADS
    run:
        tables.run(stages.thresholds, wildcards, threads, log)


rule curves:
    """Solve the Pd curves, measure them, and refine until they meet the tolerance."""
    input:
        WORK + "/plan.json",
        WORK + "/thresholds.json",
    output:
        WORK + "/blocks.json",
        WORK + "/accuracy.json",
    log:
        WORK + "/curves.log",
    benchmark:
        WORK + "/curves.tsv"
    threads: THREADS
    run:
        tables.run(stages.curves, wildcards, threads, log)
