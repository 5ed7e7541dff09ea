rule check:
    """Hold the stored table to a Monte Carlo simulation."""
    input:
        "curves.done",
    output:
        touch("check.done"),
    threads: workflow.cores
    shell:
        stage_command("check")
