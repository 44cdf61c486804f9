"""The jobs that commands and the estimator run, each as a list of stages."""
