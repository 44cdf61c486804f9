"""The texts of the samples. Their subjects share no word, so any good model tells them apart."""

import numpy as np

#: texts.txt, which has two subjects.
PLAIN = ["oil gas coal oil", "tax debt tax budget"] * 10

#: prose.txt, which has three subjects, capitals, accents and stop words.
PROSE = [
    "The oil price and the gas price, reportedly.",
    "Tax debt and the budget: tax debt!",
    "Café bread and the café soup.",
    "Coal and oil, and the oil price.",
    "The budget, reportedly, and tax debt.",
    "Soup and bread, and the café bread.",
] * 4
STOP_WORDS = ["the", "and", "reportedly"]
SEED_WORDS = [["soup", "bread"], ["oil"], ["tax"]]
WORD_BETAS = {"oil": 0.5, "budget": 0.2, "*": 0.02}

#: Two batches for updates. Each brings a new word.
NEWER = ["oil price diesel oil diesel", "tax debt tariff tax tariff"] * 4
NEWEST = ["oil price petrol oil petrol", "tax debt levy tax levy"] * 4

_OWN = "coal,gas,diesel,petrol,crude oil,barrel,tanker,debt,tariff,levy,budget,EU,5G,Steuer"
_NOTICE = "Confidential message intended solely for addressees, kindly delete misdirected copies."
#: messages.txt, which has a notice, a phrase, a word that is everywhere, and copies.
MESSAGES = [
    f"Minutes: {', '.join(np.random.default_rng(n).permutation(_OWN.split(','))[:9])}. {_NOTICE}"
    for n in [*range(60), 0, 1]
]
#: What the word rules have most to do with.
AWKWARD = [
    "The US told us: <b>AI</b> &amp; 5G beat C++ at https://example.org/a, @ann says #CrudeOil",
    "COVID-19 and p53 in 2020, hyphen-\nated at a@example.org, don't join new_york",
    "Die Steuer ist für die Bürger zu hoch, und der Staat weiß es",
    "İstanbul'da ve Ankara'nın IŞIK için bir yeri var",
    "Об'єднання громад і м’яч, що вже є",
    MESSAGES[0],
]

#: What every model is asked about.
QUESTIONS = [
    "The OIL price and gas, reportedly coal oil",
    "tax debt tax budget",
    "Café bread and soup",
    "oil gas coal oil oil gas tax debt tax budget",
    "zebra",
]
WORDS = ["oil", "gas", "tax", "budget", "café", "oil price", "tax_debt", "diesel", "the", "zebra"]

#: The columns of `matrix`. They are not in sorted order, and one is never counted.
COLUMNS = ["tax", "oil", "unused", "gas", "debt", "coal", "budget"]


def matrix(texts: list[str]) -> np.ndarray:
    return np.array([[text.lower().split().count(word) for word in COLUMNS] for text in texts])
