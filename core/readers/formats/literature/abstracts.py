"""Taking out of an abstract what the publisher added: section labels and copyright notices."""

import re

#: These are labels even with no colon, if a new sentence follows them.
_PLAIN_LABELS = (
    "Abstract|Background|Introduction|Objectives?|Aims?|Purpose|Materials? and [Mm]ethods|Methods"
    "|Results|Findings|Conclusions?|Design/methodology/approach|Originality/value"
    "|Research limitations/implications|(?:Practical|Social) implications"
)
_LABEL_WORDS = (
    "abstract|aims?|analysis|approach|background|case|clinical|collection|conclusions?|context"
    "|criteria|data|design|discussion|eligibility|evidence|extraction|findings|funding|goals?"
    "|hypothesis|implications?|importance|interpretation|interventions?|introduction|key|level"
    "|limitations?|main|materials?|measure(?:ment)?s?|methodology|methods?|motivation|objectives?"
    "|originality|outcomes?|participants|patients|practical|practice|presentation|principal"
    "|purposes?|rationale|registration|relevance|research|results?|review|search|selection"
    "|settings?|significance|social|sources|study|subjects|summary|synthesis|trial|value"
    "|antecedentes|introducción|introdução|objetivos?|métodos?|resultados?|conclusi[oó]n(?:es)?"
    "|conclus(?:ão|ões)|objectifs?|méthodes?|résultats?|hintergrund|ziel|methoden?|ergebnisse"
    "|schlussfolgerung(?:en)?|and|of|the"
)
_WORD = rf"(?:{_LABEL_WORDS})(?:\(s\))?"
_LABEL = re.compile(
    r"(?:^|(?<=[.!?)\]>:\"”] )|(?<=[.>]))(?=[A-Z])(?:"
    rf"(?i:{_WORD}(?:[ ,/&]{{1,3}}{_WORD}){{0,6}})(?: ?:| [-–—] )"
    r"|[A-Z]{2,20}(?:[ ,/&']{1,3}[A-Z]{1,20}){2,7}:"
    rf"|(?:{_PLAIN_LABELS}|{_PLAIN_LABELS.upper()})\.? ?(?=[A-Z][a-z ])"
    r") ?"
)
_YEAR = r"(?:19|20)\d\d"
_NOTICE = re.compile(
    r"(?:^|(?<=[.!?)\]\"”>] )|(?<=\.))(?:"
    r"(?:Crown )?(?:Copyright:? ?)?[©Ⓒ]"
    rf"|(?:Crown )?(?:Copyright:? )?\([Cc]\) ?(?:{_YEAR}|The Author)"
    rf"|(?:Crown )?Copyright:? (?:\([Cc]\)|{_YEAR})"
    r"|This article is protected by copyright|Published by Elsevier|\(Psyc(?:INFO|Info) Database"
    rf")|© ?{_YEAR}|\[ABSTRACT FROM [A-Z]+\]|\(ABSTRACT TRUNCATED"
)
_LEADING_NOTICE = re.compile(
    r"(?:Copyright:? ?)?©.{0,120}?(?:All rights reserved|Ltd|B\.V|Inc|IEEE|ACM|LLC|GmbH|Authors"
    rf"|Author\(s\)|Group|Nature|Society)(?![a-z])\.?(?: All rights reserved\.)?|© ?{_YEAR}"
)
_ONLY_A_NOTICE = re.compile(
    r"Copyright of .{1,300} is the property of|\[?No abstract(?: is)?(?: available)?\.?\]?$", re.I
)
_MAX_NOTICE_CHARACTERS = 700


def clean_abstract(abstract: str) -> str:
    text = " ".join(abstract.split()).replace("[copyright]", "©")
    if _ONLY_A_NOTICE.match(text):
        return ""
    if leading := _LEADING_NOTICE.match(text):
        text = text[leading.end() :].lstrip()
    if notice := _NOTICE.search(text, max(len(text) - _MAX_NOTICE_CHARACTERS, 0)):
        text = text[: notice.start()]
    return _LABEL.sub(" ", text).replace("  ", " ").strip()
