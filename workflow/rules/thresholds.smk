rule thresholds:
    """Solve the thresholds."""
    input:
        "plan.done",
    output:
        touch("thresholds.done"),
    threads: workflow.cores
    shell:
        stage_command("thresholds")
