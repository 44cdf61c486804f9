"""The kinds of model. CONTRIBUTING.md says how to add one."""

from sketchlda.families.base import Family
from sketchlda.families.hmm import HMM
from sketchlda.families.lda import LDA
from sketchlda.families.mixture import Mixture
from sketchlda.families.pam import PAM

FAMILIES: dict[str, type[Family]] = {"lda": LDA, "pam": PAM, "mixture": Mixture, "hmm": HMM}
