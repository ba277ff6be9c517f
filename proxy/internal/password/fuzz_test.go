package password

import (
	"strings"
	"testing"
)

func FuzzAnApr1HashAdmitsOnlyItsPassword(f *testing.F) {
	f.Add("password", "Password", "saltsalt")
	f.Add("", "\x00", "")
	f.Add(strings.Repeat("é", 40), strings.Repeat("é", 39), "a/b.")
	f.Fuzz(func(t *testing.T, password, guess, salt string) {
		if len(password) > maxLength || len(guess) > maxLength || len(salt) > 8 || strings.Contains(salt, "$") {
			return
		}
		accepts, err := parseHash("$apr1$" + salt + "$" + apr1([]byte(password), []byte(salt)))
		if err != nil || !accepts([]byte(password)) || accepts([]byte(guess)) != (guess == password) {
			t.Errorf("wrong answer; error: %v", err)
		}
	})
}

func FuzzAHashIsNeverQuotedAndNeverOpen(f *testing.F) {
	for _, hash := range []string{"", "plain text password", "{SHA}W6ph5Mm5Pz8GgiULbPgzG37mj9g=", "$apr1$salt$" + strings.Repeat(".", 22), "$2y$04$" + strings.Repeat("a", 53), "$2y$31$" + strings.Repeat("a", 53)} {
		f.Add(hash)
	}
	f.Fuzz(func(t *testing.T, hash string) {
		accepts, err := parseHash(hash)
		if err != nil {
			if message := err.Error(); !strings.HasPrefix(message, "the hash is not") && !strings.HasPrefix(message, "the bcrypt cost") {
				t.Errorf("another's error: %v", err)
			}
			return
		}
		if slow := strings.HasPrefix(hash, "$2") && !strings.Contains(hash, "$04$"); !slow && (accepts(nil) || accepts([]byte(hash))) {
			t.Error("it admits an empty password, or the hash itself")
		}
	})
}
