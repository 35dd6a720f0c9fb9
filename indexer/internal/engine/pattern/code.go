package pattern

// Code returns the two letters by which LanguageNamed finds the language.
func (l *Language) Code() string { return l.code }
