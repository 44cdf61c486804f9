"""A few sentences in several languages, written for these tests."""

TEXTS = {
    "en": [
        "The farmers sold their wheat at the market; prices were low, and they went home early.",
        'She said "the river is rising" and we carried the \u201cgood\u201d chairs up to the café.',
        "A long winter is coming\nand the roads to the mountains will be closed for weeks.",
    ],
    "fr": [
        "Les élèves de l\u2019école sont allés à la forêt, où ils ont trouvé des châtaignes.",
        "Le garçon préfère le théâtre; sa sœur aime les fenêtres ouvertes pendant l\u2019été.",
        "Nous avons acheté du café et des crêpes près de l\u2019hôpital avec notre frère.",
    ],
    "de": [
        "Die Schüler gingen über die Brücke, weil die Straße nach dem Regen gesperrt war.",
        "Für das Frühstück kaufen wir Käse und Brötchen bei dem Bäcker an der Ecke.",
        "Der König hört die Vögel, während seine Töchter im Garten Äpfel pflücken.",
    ],
    "ru": [
        "Вчера мы ходили в лес, потому что погода была тёплая и сухая.",
        "Правительство решило построить новую дорогу между городом и деревней.",
        "Дети читают книги в школе, а потом играют во дворе со своей собакой.",
    ],
    "pl": [
        "Wczoraj poszliśmy do lasu, ponieważ pogoda była ciepła i słońce świeciło.",
        "Rząd postanowił zbudować nową drogę między miastem a małą wsią nad rzeką.",
        "Dzieci czytają książki w szkole, a później bawią się na podwórku ze swoim psem.",
    ],
    "hi": [
        "किसान अपने खेत में गेहूँ उगाते हैं और उसे बाज़ार में बेचते हैं।",
        "सरकार ने गाँव के लिए एक नई सड़क बनाने का फ़ैसला किया है।",
        "बच्चे विद्यालय में किताबें पढ़ते हैं और फिर मैदान में खेलते हैं।",
    ],
    "zh": [
        "政府决定在城市和农村之间修建一条新的铁路。",
        "我们的学生每天在图书馆学习历史和经济。",
        "他的猫喜欢在花园里睡觉，但是今天下雨了。",
    ],
    "ja": [
        "政府は東京と大阪の間に新しい鉄道を作りました。",
        "学生たちは毎日図書館でコンピューターを使って勉強しています。",
        "私の猫は庭で寝るのが好きですが、今日は雨が降りました。",
    ],
    "ko": [
        "정부는 도시와 농촌 사이에 새로운 철도를 건설하기로 했다.",
        "학생들이 도서관에서 역사와 경제를 공부합니다.",
        "우리 고양이는 마을의 정원에서 자는 것을 정말 좋아해요.",
    ],
    "th": [
        "รัฐบาลจะสร้างทางรถไฟระหว่างเมืองกับหมู่บ้าน",
        "นักเรียนอ่านหนังสือที่โรงเรียนและเล่นฟุตบอลในสนาม",
        "ผมซื้อผลไม้จากตลาดสำหรับครอบครัวครับ",
    ],
}
