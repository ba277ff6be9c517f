package site

import "reflect"

// privateField reaches into one of Caddy's structs. It returns nil if an upgrade has taken the field
// away; then the proxy only costs more, and a test fails.
func privateField[T any](owner any, name string) *T {
	field := reflect.ValueOf(owner).Elem().FieldByName(name)
	if !field.IsValid() || field.Type() != reflect.TypeFor[T]() {
		return nil
	}
	return (*T)(field.Addr().UnsafePointer())
}
