"""The kernels of the models other than LDA, which go through a shard document by document.

Each takes the `WordReader`, the `Sequences`, alpha, the family parameters and a random stream's
key. It draws new topics in place, and returns the shard's log-likelihood.
"""

from sketchlda.worker.sampling.families import hmm, mixture, pam

SWEEPS = {"pam": pam.sweep, "mixture": mixture.sweep, "hmm": hmm.sweep}
