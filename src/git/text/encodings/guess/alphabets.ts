/* eslint-disable no-misleading-character-class -- Arabic and Thai marks are matched one by one. */
import { ALPHABET, LATIN, type Language } from './language.js';

const western = (rarity: number): Language['encodings'] => ({
  'windows-1252': rarity,
  'iso-8859-15': rarity + 4,
  macintosh: rarity + 9,
  ibm850: rarity + 9,
});
const central = (rarity: number): Language['encodings'] => ({ 'windows-1250': rarity, 'iso-8859-2': rarity + 1 });

const CYRILLIC_PAIRS = /ст|н[аеиоыія]|п[ро]|р[аео]|о[вт]|ен|т[ьи]|к[ао]/g;
/** Runs that no Slavic language has, such as Hebrew and Greek make in a Cyrillic code page. */
const slavicOdd = (own: RegExp): RegExp =>
  anyOf(
    own,
    /[бвгджзйк-нп-тф-щ]{4}|[аеиоуыэюя]{3}|[бвгджзк-нп-тф-щьъ]й|й[иуыьйр]|[аеиоуыэюяьъй][ыьъ]/,
    /[цчшщх][бгджзсфхцчщ]|щ[к-мп-т]|(?<![а-яёєії])(?:[ыьъ]|й[^о\s]|[лмнртж][бгджзкпстфхцчш])/,
  );

function anyOf(...patterns: RegExp[]): RegExp {
  return new RegExp(patterns.map(({ source }) => source).join('|'), 'g');
}

/** Of two that fit equally well, the first wins. */
export const ALPHABETS: readonly Language[] = [
  // English, with the names and loan words of any Western language.
  {
    script: LATIN,
    encodings: western(0),
    letters: 'é öüäá èíóñç ãåøàëïúß êôâæîòõ ûùìœšžý ðþÿ',
    odd: /ã(?!o)|õ(?!e)|ç(?![aouãõ\W])|è[aeiouk]|ê(?![tmnslcv\W])|(?<![aeiou])ë|[b-df-hj-np-tv-z][îû]/g,
  },
  // German
  {
    script: LATIN,
    encodings: western(1),
    letters: 'ü äö ß',
    typical: /für|über|ück|üss|ült|änd|öß|änge|ösch|önn|öff|ähl|üg|ü[hc]/g,
    odd: /(?<![a-zäöü])ß|[äöü]{2}|[äöü](?![a-zß])/g,
  },
  // French
  {
    script: LATIN,
    encodings: western(1),
    letters: 'é  èà ê çô îâùû ëïœ',
    typical: / à |è(?:[cdglmnqrstv]|[bcgtv][hlnru])es?\b|ès\b|ê[tm]|ée|aî|ç[aou]|[cdjlnsu]’[aeiouéh]/g,
    odd: /[èêç](?![a-z])|(?<![a-z])[èù]|è[aeiouyk]|[aeo]è|ç[^aou]|(?<!o)ù|ù[a-z]|ê(?![tmclnvp])|œ(?![ui])|(?<![aeou])ë|[b-df-hj-np-tv-z]î|[a-z]{3}è[a-z]{4}/g,
  },
  // Spanish
  {
    script: LATIN,
    encodings: western(1),
    letters: 'ó áí éúñ   ü',
    typical: /ión|[aeiou]ñ[aeo]/g,
    odd: /ñ(?![aeiouáéíóú])|[áéíóú][a-z]*[áéíóú]/g,
  },
  // Portuguese
  {
    script: LATIN,
    encodings: western(1.5),
    letters: 'ã çáé íó õêú àâô',
    typical: /ção|ão|ões/g,
    odd: /(?<![hmçlf])ã(?![oes])|ã[^oes\W]|õ(?!e)|ç(?![aouãõáóú])|ê(?![nsm]|\W)/g,
  },
  // Italian
  { script: LATIN, encodings: western(2), letters: 'è à òù éì', typical: / è |tà|più|può/g, odd: /[àèìòù][a-zà-ù]/g },
  // Catalan
  { script: LATIN, encodings: western(4), letters: 'óé àèí òúç ïü', odd: /è[aeiouk]|ç[^aou\W]/g },
  // Swedish and Finnish
  { script: LATIN, encodings: western(2), letters: 'ä öå    é', typical: /ää|för|på/g },
  // Danish and Norwegian
  {
    script: LATIN,
    encodings: western(2.5),
    letters: 'æøå    é',
    typical: /på|[æø]r/g,
    odd: /[æø][aeiouí]|æ(?![a-z])|[aeiou][æø]/g,
  },
  // Icelandic
  { script: LATIN, encodings: western(7), letters: 'ð áí þóæö úýé', odd: /þ(?![a-zá-ý])|(?<![a-zá-þ])ð|[a-z]ý\b/g },
  // Polish
  {
    script: LATIN,
    encodings: central(3.5),
    letters: 'ł ężąóść ń ź',
    typical: /ść|ów|się|[aeiouy]ć|[ęą][dtcz]|ż[aeyn]|ł[aouyąę]/g,
    odd: /(?<![a-zó-ż])[ąęń]|[ąęńćś][aeiouy]/g,
  },
  // Czech
  {
    script: LATIN,
    encodings: central(3.5),
    letters: 'íá ěřéžčý šů ú óňťď',
    typical: /př|ř[eií]|[bdmntvp]ě|n[íý]|ý(?:ch|m|\W)|č[aeiínt]|řá|ů(?![a-z])|[áí]ř/g,
    odd: /(?<![bdfmnptv])ě|(?<![a-zá-ž])[ýů]|[aeiou][ýůá]|[ghkr]ř[^aeiíá]/g,
  },
  // Slovak
  {
    script: LATIN,
    encodings: central(5),
    letters: 'á íýčžúťé šľ óôňäď  ĺŕ',
    typical: /[aieáí]ť|č[aeiínt]|ľ[aon]|n[ýé]|ý(?:ch|m|\W)/g,
  },
  // Hungarian
  {
    script: LATIN,
    encodings: central(4),
    letters: 'áé  óöíő üúű',
    typical: /[áé]s|sz|gy|ő[a-z]/g,
  },
  // Slovene, Croatian, Bosnian and Serbian
  { script: LATIN, encodings: central(4.5), letters: 'čš žć đ', typical: /[čć][aeiouk]|č[jnlr]|[aeou]đ[aeu]/g },
  // Romanian
  {
    script: LATIN,
    encodings: central(5),
    letters: 'ă  ţşî â',
    typical: /ă(?![a-z])|ăr|[şţ]i|în|ează/g,
    odd: /ăo/g,
  },
  // Turkish
  {
    script: LATIN,
    encodings: { 'windows-1254': 3.5 },
    letters: 'ı  üşç ğö İ   âî',
    typical: /[lnrdmst]ı[a-zşğ]|(?<![a-z])ş|[aeiıuü][şğ]|ı[a-z]{1,3}[ıa]|i\u0307|[ou]ğu|[eiü]ğ[ie]/g,
    odd: /(?<![aeiıouöü])ğ|[eiöü]ğ[aıou]|[eiouöü][b-df-hj-np-tv-zçğş]{1,2}ı/g,
  },
  // Lithuanian
  {
    script: LATIN,
    encodings: { 'windows-1257': 8 },
    letters: 'šė ųžąį ūčę',
    typical: /či|[iu][šž]|[ųąę](?![a-z])|ė[jlmst]|(?<![a-z])į/g,
  },
  // Latvian
  { script: LATIN, encodings: { 'windows-1257': 8 }, letters: 'ā īē š ūņļ žķģč', typical: /[āīē][tjslgmr]|šan/g },
  // Russian
  {
    script: ALPHABET,
    encodings: { 'windows-1251': 2, 'koi8-r': 4, ibm866: 6, 'iso-8859-5': 8 },
    letters: 'оеаинт срвлкмдп уяыьзбгй чжхцюшфщ эё ъ',
    typical: CYRILLIC_PAIRS,
    odd: slavicOdd(/[жшчщ][ыяю]|ъ(?![еёюя])|[бвгджзк-нп-тф-щ]э|що|[гкхр]ь[дз]/),
  },
  // Ukrainian and Belarusian
  {
    script: ALPHABET,
    encodings: { 'windows-1251': 4.5, 'koi8-u': 8 },
    letters: 'оаниі веткрсдлмпу язбь гчйжхцюєшф їщ ўы ґэё',
    typical: CYRILLIC_PAIRS,
    odd: slavicOdd(/(?<![а-яєії])и|[аеиоуіюяьй]и/),
  },
  // Bulgarian, Macedonian and Serbian
  {
    script: ALPHABET,
    encodings: { 'windows-1251': 5 },
    letters: 'аеиотн рсвлкдп мзъяубг чжцйфшщхј юњљћ ђџьѓќѕ',
    typical: CYRILLIC_PAIRS,
    odd: slavicOdd(/ь(?!о)|ъ(?![а-я])/),
  },
  // Greek
  {
    script: ALPHABET,
    encodings: { 'windows-1253': 5, 'iso-8859-7': 6 },
    letters: 'αοτε ινσρπκμηυλς ίόάέήγδω χθφύώβ ξζψ  ϊϋΐ',
    typical: /ς|ο[υύ]|[εα][ιί]|τ[οηα]|σ[ητ]|[μν][εέαο]|[πκ][αοό]|[ωώ]ν/g,
    odd: /ς[ά-ώ]|[ά-ώ][βγδζθκλμξπστφχψ](?![ά-ώ.'’])|[άέήίόύώ][ά-ώ]*[άέήίόύώ]|[βγδζθκ-ξπρστφχψ]{4}|(?<![αεουάέόύ])[ϊϋΐ]/g,
  },
  // Hebrew
  {
    script: ALPHABET,
    encodings: { 'windows-1255': 5 },
    letters: 'יוה לתרמאבשנ עדקחפםסכ גטצןזך ףץ ־״׳',
    typical: /(?:ים|ות|[התןךץף])(?![א-ת])|(?<![א-ת])(?:של|לא|את|על|[המ])|ו[רדנבל]|[רנלד]י/g,
    odd: /[ךםןףץ][א-ת]|[א-ת][כמנפצ](?![א-ת'"])|[א-ת]{10}/g,
  },
  // Arabic and Persian
  {
    script: ALPHABET,
    encodings: { 'windows-1256': 5 },
    letters:
      'ا ليمرتون دةبعفسه حقكأصجطخإ شذضغزىئءث\u064b\u0651\u064f ظآؤپچگک\u064e\u0650\u0652 ژ\u064c\u064d\u0640\u200c',
    typical: /(?<![ء-ي])(?:ال|لا|في|م)|ة|ات/g,
    odd: /[ةى][ء-ي]|(?<![ء-ْ])[ةىئؤء\u064b-\u0652]|[ء-ي]{11}/g,
  },
  // Thai
  {
    script: ALPHABET,
    encodings: { 'windows-874': 5.5 },
    letters:
      'านรอกเ\u0e48\u0e49มง \u0e31\u0e35ยลวดทตสไบ\u0e34ะปคแหขพช\u0e37จใ \u0e39\u0e38\u0e47\u0e4cำโถผฟซ\u0e36 ศธณษญภฐ ฉฝฮฏฎฤๆ\u0e4a ฑฒฬฆฌฯ\u0e4b',
    typical: /[เ-ไ][ก-ฮ]|\u0e31[กงดนบมยวส]|[ดทนมร]\u0e35|าร|[\u0e31\u0e34-\u0e39][\u0e48\u0e49]|[\u0e48\u0e49][าอ]/g,
    odd: /(?<![ก-ฮ])[\u0e31\u0e34-\u0e39\u0e47]|(?<![ก-ฮ\u0e31\u0e34-\u0e39])[\u0e48-\u0e4c]|[เ-ไ](?![ก-ฮ])|(?<![ก-ฮา\u0e48-\u0e4b])[ะาำ]|\u0e31(?![ก-ฮ\u0e48-\u0e4b])|[ก-ฮ]{5}/g,
  },
];
