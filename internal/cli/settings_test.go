package cli

import "testing"

func TestSettingsChangeOneAtATime(t *testing.T) {
	server := serve(t)
	colonnade(t, "settings", server, "MaxWordLists=7", "max-wordlist-size=2Mi", "masterMergeTime=02:30").expect(t, 0, "maxWordLists", " 7 ", " 2097152 ", " 150 ")
	colonnade(t, "settings", server, "maxWordLists=default", "preferredMaster=0", "traceMode=true", "maxMergeInterval=5m", "-o", "json").expect(t, 0, `{
  "maxWordlistSize": 2097152,
  "maxMergeInterval": 300,
  "masterMergeTime": 150,
  "traceMode": true,
  "preferredMaster": 0
}`)
	colonnade(t, "settings", server, "masterMergeTime=never").expect(t, 0)
	colonnade(t, "settings", server).expect(t, 0, "maxWordLists", " default ", " 2097152 ", " -1 ", "preferredMaster", " 0 ")
}

func TestSizesAreReadAsKubernetesAndGoSpellThem(t *testing.T) {
	for text, want := range map[string]int64{
		"0": 0, "123": 123, "123B": 123, "512Mi": 512 << 20, "1GiB": 1 << 30, "1.5gi": 3 << 29, "2G": 2e9, "2 kB": 2000,
		"": -1, "-1": -1, "Mi": -1, "1i": -1, "1,5G": -1, "9999999Ti": -1,
	} {
		if got, err := parseSize(text); (err != nil) != (want < 0) || (err == nil && got != want) {
			t.Errorf("%q is %d (%v), want %d", text, got, err, want)
		}
	}
}
