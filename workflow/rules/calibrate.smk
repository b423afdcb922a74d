# A job file lists one shard's tasks, and each task holds only its own observations and settings.
# Earlier stages go first, so that a run ends on short jobs and no core waits for a long one.


rule fit:
    """Multi-start maximum likelihood with lmfit."""
    input:
        ancient(JOB),
        waited_for,
    output:
        f"{DONE}/fit/{{key}}",
    log:
        "logs/fit/{key}.log",
    priority: 4
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(1500),
        runtime=minutes(0.2),
    params:
        python=python,
        stage="fit",
    shell:
        STAGE


rule sample:
    """Four emcee ensembles for each calibration."""
    input:
        ancient(JOB),
        rules.fit.output,
    output:
        f"{DONE}/sample/{{key}}",
    log:
        "logs/sample/{key}.log",
    priority: 3
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(1500),
        runtime=minutes(1),
    params:
        python=python,
        stage="sample",
    shell:
        STAGE


rule diagnose:
    """Checks, verdict and parameter set."""
    input:
        ancient(JOB),
        rules.sample.output,
    output:
        f"{DONE}/diagnose/{{key}}",
    log:
        "logs/diagnose/{key}.log",
    priority: 2
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(1500),
        runtime=minutes(0.2),
    params:
        python=python,
        stage="diagnose",
    shell:
        STAGE


rule propagate:
    """Bands of every pool over the span of a calibration's data."""
    input:
        ancient(JOB),
        rules.diagnose.output,
    output:
        f"{DONE}/propagate/{{key}}",
    log:
        "logs/propagate/{key}.log",
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(1500),
        runtime=minutes(0.1),
    params:
        python=python,
        stage="propagate",
    shell:
        STAGE


rule recalibrate:
    """The four rules above in one job, where a rerun has only a few calibrations to make."""
    input:
        ancient(JOB),
        waited_for,
    output:
        f"{DONE}/recalibrate/{{key}}",
    log:
        "logs/recalibrate/{key}.log",
    priority: 4
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(1500),
        runtime=minutes(1.5),
    params:
        python=python,
        stage="recalibrate",
    shell:
        STAGE


rule scenario:
    """Predictions, targets, sensitivity and design."""
    input:
        ancient(JOB),
        waited_for,
    output:
        f"{DONE}/scenario/{{key}}",
    log:
        "logs/scenario/{key}.log",
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(1500),
        runtime=minutes(2),
    params:
        python=python,
        stage="scenario",
    shell:
        STAGE
