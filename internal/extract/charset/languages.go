package charset

import (
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/traditionalchinese"
)

type language struct {
	// letters are those past ASCII, in lower case, the commonest first.
	letters string
	latin   bool
	// ideograph gives the bits of a character that letters lacks, in a language with thousands.
	ideograph func(rune) float64
	// spaced says that such a language has spaces between its words.
	spaced bool
}

// family is some encodings and the languages that are written in them.
type family struct {
	// rarity is a handicap in bits, which decides when a file has few bytes to go by.
	rarity    float64
	encodings []encoding.Encoding
	languages []language
}

func families() []family {
	in := func(encodings ...encoding.Encoding) []encoding.Encoding { return encodings }
	western := alphabets(true,
		"éèàêçôîùâûïëœ", "üäöß", "óíáéñúüºª", "ãçáéíóõêúàâôºª", "èàùòéì", "äåöé", "åøæé", "äö", "ëéïèöü", // fr de es pt it sv da fi nl
		"óéàíèçòúïü", "ðíáþóæöúéý", "äõüöšž") // ca is et
	return []family{
		{0, in(charmap.Windows1252, charmap.ISO8859_15), western},
		{2, in(charmap.Windows1252), alphabets(true, "éüöäáíóñçèãøåàúëôêâïßîûõòìùæ")}, // Names in English.
		{8, in(charmap.CodePage850, charmap.Macintosh), western},
		{3, in(charmap.Windows1250, charmap.ISO8859_2, charmap.CodePage852), alphabets(true,
			"łężąóśćńź", "íáěéřžýčšůúňťďó", "áíéčýžúšľťôňäóďĺŕ", "áéöóőíüúű", "čšžćđ", "ăţîşâ")}, // pl cs sk hu hr ro
		{3, in(charmap.Windows1254), alphabets(true, "ıüşçğöâî")},
		{5, in(charmap.Windows1257), alphabets(true, "šėųįžąūčę", "āēīšūņļžķģč")},
		{6, in(charmap.Windows1258), alphabets(true, "\u0301\u0323\u0300\u0309ôêưđơâàá\u0303ăíóúùéè")},
		{2, in(charmap.Windows1251, charmap.KOI8U, charmap.CodePage866, charmap.ISO8859_5, charmap.MacintoshCyrillic), alphabets(false,
			"оеаинтсрвлкмдпуяыьгзбчйхжшюцщэфёъ", "оаниівтерсклудмпязьбгчйхцїжюєшщфґ", // ru uk
			"аеоинтрсвлдкпмзъяугбчцжйщфшхюь", "аиоенрстјвудкмплзгбчшцћњжљфхђџќѓѕ", "аныірскелтвудмяпозцўбгьэчйхшжюёф")}, // bg sr be
		{4, in(charmap.Windows1253, charmap.ISO8859_7), alphabets(false, "αοτεινρσπκμυηςλίόάέδγήωχύθφώβξζψϊϋΐΰ")},
		{4, in(charmap.Windows1255), alphabets(false, "יוהלרתאמבשנעםדקחפסכןצטגזךףץ")},
		{4, in(charmap.Windows1256, charmap.ISO8859_6), alphabets(false, "اليمونرتبةدعفهسكقأحجصطشخإىضزذ،ثغئءظآؤ؟", "ايردنهومتبسشکلزفگخعقپجآحصط\u200cچ،ضغذظثژئ")},
		{5, in(charmap.Windows874), alphabets(false, "านรอกเ่งมั้ยลวดีทิตสะปบคแหไพขจใืช็ุูำ์โผถึซณศธฟษภญฐๆฝฉ๊ฤฎฏฮฒฑฬฆ๋ฯฌ")},
		{3, in(japanese.ShiftJIS, japanese.EUCJP), []language{{ideograph: japaneseBits,
			letters: "のいにしすたをはまとるてでなーがンかれらりっスルもんうこトイきくあさせ日本人年大"}}},
		{3, in(simplifiedchinese.GB18030), []language{{ideograph: ideographBits(commonInChina),
			letters: "的一是不在了有人中我这个为上大用他来以到时要和们国地出就可会也你对生能文说子而于下自之年过发后作里行所成家方多经么法如同现没动面起定天分还进好小部其些主理心本前开但因只从实无数名件"}}},
		{4, in(traditionalchinese.Big5), []language{{ideograph: ideographBits(commonInTaiwan),
			letters: "的一是不在了有人中我這個為上大用他來以到時要和們國地出就可會也你對生能文說子而於下自之年過發後作裡行所成家方多經麼法如同現沒動面起定天分還進好小部其些主理心本前開但因只從實無數名件"}}},
		{4, in(korean.EUCKR), []language{{ideograph: ideographBits(commonInKorea), spaced: true,
			letters: "이다는에을의하지가고로기한서를은사니리시자도수대어스정인일있나으해아들구부적그과습제상보게주전만합용요라성없것여면소내문장우되했입할원동"}}},
	}
}

func alphabets(latin bool, letters ...string) []language {
	languages := make([]language, len(letters))
	for i := range letters {
		languages[i] = language{letters: letters[i], latin: latin}
	}
	return languages
}

func ideographBits(common func(rune) bool) func(rune) float64 {
	return func(r rune) float64 {
		if common(r) || r >= 0x3000 && r < 0x3020 || r >= 0xFF00 && r < 0xFF5F {
			return 12.5
		}
		return 19
	}
}

func japaneseBits(r rune) float64 {
	if r >= 'ぁ' && r <= 'ヶ' {
		return 8.5
	}
	if r >= 'ｦ' && r <= 'ﾟ' {
		return 10
	}
	return ideographBits(commonInJapan)(r)
}

// Each national standard keeps its common characters together: the first level of
// JIS X 0208, GB 2312 and Big5, and the syllables of KS X 1001.
func commonInJapan(r rune) bool  { return within(r, japanese.EUCJP, 0xB0, 0xCF, 0xA1) }
func commonInChina(r rune) bool  { return within(r, simplifiedchinese.GBK, 0xB0, 0xD7, 0xA1) }
func commonInTaiwan(r rune) bool { return within(r, traditionalchinese.Big5, 0xA4, 0xC6, 0x40) }
func commonInKorea(r rune) bool  { return within(r, korean.EUCKR, 0xB0, 0xC8, 0xA1) }

func within(r rune, standard encoding.Encoding, firstRow, lastRow, firstCell byte) bool {
	var code [4]byte
	n, _, err := standard.NewEncoder().Transform(code[:], []byte(string(r)), true)
	return err == nil && n == 2 && code[0] >= firstRow && code[0] <= lastRow && code[1] >= firstCell
}
